"""Rules on evenly spaced nodes."""

from typing import ClassVar

import numpy as np
import scipy

from heston_lib._core.types import Floats
from heston_lib.quadrature._rule import IntervalRule


class Midpoint(IntervalRule):
    """The centres of `points` equal cells from `lower` to `upper`. Its error is of order 2."""

    def _on_unit_interval(self) -> tuple[Floats, Floats]:
        return (np.arange(self.points) + 0.5) / self.points, np.full(self.points, 1 / self.points)


class _Composite(IntervalRule):
    """Polynomials of one degree, joined end to end."""

    _degree: ClassVar[int]
    _fewest = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        if spare := (self.points - 1) % self._degree:
            raise ValueError(
                f"points must be 1 more than a multiple of {self._degree} for whole panels, such "
                f"as {self.points - spare + self._degree}, got {self.points}"
            )

    def _on_unit_interval(self) -> tuple[Floats, Floats]:
        cells, weights = self.points - 1, np.zeros(self.points)
        for offset, weight in enumerate(scipy.integrate.newton_cotes(self._degree, equal=1)[0]):
            weights[offset : cells + offset : self._degree] += weight / cells
        return np.linspace(0.0, 1.0, self.points), weights


class Trapezoid(_Composite):
    """Straight lines through `points` nodes from `lower` to `upper`. Its error is of order 2.

    On a smooth, even integrand that has died by `upper`, it converges faster than any power.
    """

    _degree = 1


class Simpson(_Composite):
    """Parabolas through an odd number of `points`. Its error is of order 4.

    Examples
    --------
    >>> round(hl.quadrature.Simpson(points=101, upper=np.pi).integrate(np.sin), 7)
    2.0
    """

    _degree = 2


class ThreeEighths(_Composite):
    """Simpson's second rule: cubics through 4, 7, 10, ... `points`. Its error is of order 4."""

    _degree = 3
