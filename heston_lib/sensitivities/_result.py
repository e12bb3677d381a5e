"""From derivatives in the variances to the Greeks that traders quote."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from heston_lib import black_scholes
from heston_lib._core.options import Options
from heston_lib._core.types import FloatOrArray, Floats
from heston_lib.models import Model
from heston_lib.models._riccati import THETA, V0


class FactorGreeks(NamedTuple):
    """In the root of one factor's v0."""

    vega: FloatOrArray
    vanna: FloatOrArray
    volga: FloatOrArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Greeks(black_scholes.Greeks):
    """A price and its derivatives. Each is a float, or an array with one for each option.

    All are per unit, not per percentage point.

    Attributes
    ----------
    price
    delta, gamma
        In the spot.
    theta
        The change a year as time passes, with the spot and v0 held.
    rho
        In the interest rate. A curve moves in parallel.
    vega, vanna, volga
        In sqrt(v0): once, once with the spot, and twice. With two factors, v0 is their sum, and
        they move in proportion.
    factors : tuple of FactorGreeks
        The same three for each factor alone.
    parameters : mapping
        The derivative in each of the model's parameters, by name.
    """

    factors: tuple[FactorGreeks, ...] = field(repr=False)
    parameters: Mapping[str, FloatOrArray] = field(repr=False)
    _model: Model = field(repr=False)

    @property
    def long_vega(self) -> FloatOrArray:
        """Zhu's (2010) second vega, in sqrt(theta). Every period's root moves alike."""
        factors, table = self._model._factors, self._model._periods
        shares = _shares(np.array([rows[0, THETA] for rows in factors]))
        weights = 2 * np.sqrt(table[:, THETA] * np.repeat(shares, list(map(len, factors))))
        return sum(
            float(weights[places[0][0]]) * self.parameters[name]
            for name, places in self._model._slots().items()
            if places[0][1] == THETA
        )


class Derivatives(NamedTuple):
    """Flat arrays. The last three are in the factors' v0, which are their leading axes."""

    price: Floats
    delta: Floats
    gamma: Floats
    theta: Floats
    rho: Floats
    once: Floats
    with_spot: Floats
    twice: Floats

    def greeks(
        self, model: Model, options: Options, parameters: Mapping[str, FloatOrArray]
    ) -> Greeks:
        variances, shaped = [float(rows[-1, V0]) for rows in model._factors], options.shaped

        def in_volatility(v0: float, once: Floats, mixed: Floats, twice: Floats) -> FactorGreeks:
            root = 2 * v0**0.5
            return FactorGreeks(
                *map(shaped, (root * once, root * mixed, 4 * v0 * twice + 2 * once))
            )

        own = (self.twice[k, k] for k in range(len(variances)))
        factors = tuple(map(in_volatility, variances, self.once, self.with_spot, own))
        together = factors[0]
        if len(factors) > 1:
            shares = _shares(np.array(variances))
            blended = shares @ self.once, shares @ self.with_spot, shares @ (shares @ self.twice)
            together = in_volatility(sum(variances), *blended)
        return Greeks(
            **{name: shaped(getattr(self, name)) for name in self._fields[:5]},
            **together._asdict(),
            factors=factors,
            parameters=parameters,
            _model=model,
        )


def _shares(values: Floats) -> Floats:
    return values / values.sum() if values.any() else np.full(values.size, 1 / values.size)
