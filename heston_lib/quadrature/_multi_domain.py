"""Zhu's (2010) way of finding where to stop."""

import warnings
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heston_lib._core import checks
from heston_lib._core.types import AccuracyWarning, FloatOrArray
from heston_lib.quadrature._gauss import GaussLegendre
from heston_lib.quadrature._rule import Integrand, Rule


@dataclass(frozen=True, kw_only=True)
class MultiDomain(Rule):
    """Gauss-Legendre on [0, width], [width, 2 width], ..., until a domain adds next to nothing.

    A domain much narrower than the integrand's oscillation can add nothing by chance, near a
    zero, and stop the sum too soon.

    Parameters
    ----------
    width : float
    points : int, default 32
        Nodes in each domain.
    tolerance : float, default 1e-10
        The sum stops when every integral over a domain is smaller than this.
    max_domains : int, default 1000
        Reaching this many gives an `AccuracyWarning`.

    Examples
    --------
    >>> hl.quadrature.MultiDomain(width=10).reach(lambda x: np.exp(-x))
    40.0
    """

    width: float
    points: int = 32
    tolerance: float = 1e-10
    max_domains: int = 1000

    def __post_init__(self) -> None:
        checks.POSITIVE.number("width", self.width)
        checks.POSITIVE.number("tolerance", self.tolerance)
        checks.count("points", self.points, 1, GaussLegendre._most)
        checks.count("max_domains", self.max_domains, 1, 100_000)

    @cached_property
    def _first_domain(self) -> GaussLegendre:
        return GaussLegendre(points=self.points, upper=self.width)

    def integrate(self, function: Integrand) -> FloatOrArray:
        return self._sum(function)[0]

    def reach(self, function: Integrand) -> float:
        """The upper limit at which the sum stops."""
        return self._sum(function)[1]

    def _sum(self, function: Integrand) -> tuple[FloatOrArray, float]:
        total: FloatOrArray = 0.0
        end = 0.0
        nodes, weights = self._first_domain.nodes, self._first_domain.weights
        for done in range(1, self.max_domains + 1):
            part = np.tensordot(weights, np.asarray(function(end + nodes)), 1)
            total, end = total + part, float(done * self.width)
            if np.all(np.abs(part) < self.tolerance):
                break
        else:
            warnings.warn(
                f"{self} reached {end:g} before the integrand died; raise width or max_domains",
                AccuracyWarning,
                stacklevel=3,
            )
        return checks.unwrap(total), end
