"""Rules on evenly spaced nodes."""

from dataclasses import dataclass

import numpy as np

from heston_lib._core import checks
from heston_lib._core.types import Floats
from heston_lib.quadrature._rule import FixedRule, check_interval

MAX_POINTS = 10_000_000


@dataclass(frozen=True, kw_only=True)
class Trapezoid(FixedRule):
    """Straight lines through `points` evenly spaced nodes, from `lower` to `upper`."""

    points: int
    lower: float = 0.0
    upper: float

    def __post_init__(self) -> None:
        checks.count("points", self.points, 2, MAX_POINTS)
        check_interval(self.lower, self.upper)

    def _build(self) -> tuple[Floats, Floats]:
        nodes, step = np.linspace(self.lower, self.upper, self.points, retstep=True)
        weights = np.full(self.points, step)
        weights[[0, -1]] /= 2
        return nodes, weights
