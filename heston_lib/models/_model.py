"""What every model offers, given its table of periods."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heston_lib._core import checks
from heston_lib._core.types import Complexes, FloatOrArray, Floats
from heston_lib.models._riccati import log_transform

_HORIZON = checks.Range(0.0, math.inf, "0 or more years, or inf")
# Critical moments approach their long-run limits as 1 / maturity^2.
_FOREVER = 1e12
_LARGEST_ORDER = 1e15


class Model(ABC):
    """A model of the Heston family. Pricing methods need only what is defined here."""

    @property
    @abstractmethod
    def _periods(self) -> Floats:
        """The parameters, in the layout that `_riccati` describes."""

    def characteristic_function(self, u: ArrayLike, maturity: float) -> Any:
        """E[exp(iuX)] for X = ln(S_T / F_T), the log of the final price over its forward.

        Multiply by ``exp(1j * u * log(forward))`` for the characteristic function of ln S_T.
        `u` may be complex, as long as the moment of order ``-u.imag`` is finite.

        Examples
        --------
        >>> model = hl.Heston(v0=0.04, kappa=1.5, theta=0.04, sigma=0.5, rho=-0.7)
        >>> model.characteristic_function(-1j, 1.0)  # the forward is the mean
        (1+0j)
        """
        maturity = checks.MATURITY.number("maturity", maturity)
        orders = -checks.FINITE.array("u", np.imag(u))
        points = checks.FINITE.array("u", np.real(u)) - 1j * orders
        infinite = np.isinf(self._log_moment(orders, maturity))
        if infinite.any():
            lower, upper = self.moment_range(maturity)
            raise ValueError(
                f"u must have an imaginary part between {-upper:.6g} and {-lower:.6g} at maturity "
                f"{maturity:g}, got {checks.first_of(points, infinite)}"
            )
        return checks.unwrap(np.exp(self._log_transform(points, maturity)))

    def moment(self, order: ArrayLike, maturity: float) -> FloatOrArray:
        """E[(S_T / F_T) ** order], which is ``inf`` outside `moment_range`."""
        orders = checks.FINITE.array("order", order)
        logs = self._log_moment(orders, checks.MATURITY.number("maturity", maturity))
        with np.errstate(over="ignore"):
            return checks.unwrap(np.exp(logs))

    def moment_range(self, maturity: float) -> tuple[float, float]:
        """The orders between which the moments of S_T are finite.

        A `maturity` of ``inf`` gives the moments that never explode.

        Examples
        --------
        >>> model = hl.Heston(v0=0.1, kappa=1, theta=0.1, sigma=1, rho=-0.7)
        >>> [round(order, 4) for order in model.moment_range(1.0)]
        [-2.3068, 10.06]
        """
        horizon = min(_HORIZON.number("maturity", maturity), _FOREVER)
        return self._critical_order(0.0, -1.0, horizon), self._critical_order(1.0, 1.0, horizon)

    def _critical_order(self, origin: float, direction: float, maturity: float) -> float:
        distances = np.append(0.0, np.geomspace(1e-15, _LARGEST_ORDER, 63))
        for _ in range(10):  # each pass narrows the bracket 63-fold
            infinite = np.isinf(self._log_moment(origin + direction * distances, maturity))
            if not infinite.any():
                return direction * math.inf
            first = int(infinite.argmax())
            distances = np.linspace(distances[first - 1], distances[first], 64)
        return origin + direction * float(distances[0])

    def _log_moment(self, order: ArrayLike, maturity: float) -> Floats:
        return self._log_transform(-1j * np.asarray(order), maturity).real

    def _log_transform(self, z: ArrayLike, maturity: float) -> Complexes:
        points = np.array(z, dtype=complex, order="C")
        return log_transform(self._periods, maturity, points.ravel()).reshape(points.shape)


def check_model(model: Any) -> None:
    checks.instance(
        "model", model, Model, "Heston(v0=..., kappa=..., theta=..., sigma=..., rho=...)"
    )
