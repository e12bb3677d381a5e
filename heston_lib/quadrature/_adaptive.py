"""Integration to a tolerance."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import scipy

from heston_lib._core import checks
from heston_lib._core.types import AccuracyWarning, FloatOrArray
from heston_lib.quadrature._rule import Integrand, Rule

_MAX_SUBDIVISIONS = 2000


@dataclass(frozen=True, kw_only=True)
class Adaptive(Rule):
    """SciPy's Gauss-Kronrod rule on [0, inf), subdivided until the error is below `tolerance`.

    The tolerance is absolute. Pricing formulas integrate in units of the discounted forward.

    Examples
    --------
    >>> round(hl.quadrature.Adaptive().integrate(lambda x: 2 / (1 + x**2)), 10)
    3.1415926536
    """

    tolerance: float = 1e-11

    def __post_init__(self) -> None:
        checks.POSITIVE.number("tolerance", self.tolerance)

    def integrate(self, function: Integrand) -> FloatOrArray:
        result = scipy.integrate.cubature(
            lambda x: np.asarray(function(x[:, 0])),
            [0.0],
            [math.inf],
            rtol=0.0,
            atol=self.tolerance,
            max_subdivisions=_MAX_SUBDIVISIONS,
        )
        if result.status != "converged":
            warnings.warn(
                f"{self} stopped at an estimated error of {np.max(result.error):.1e}: the "
                "integrand decays too slowly or cancels too much",
                AccuracyWarning,
                stacklevel=2,
            )
        return checks.unwrap(result.estimate)
