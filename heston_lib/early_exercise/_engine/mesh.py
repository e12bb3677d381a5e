"""One American put of strike 1, solved on a mesh of a given fineness."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from heston_lib._core.types import Floats
from heston_lib.early_exercise._engine.march import march
from heston_lib.pde._grid import smoothed_payoff
from heston_lib.pde._operator import central

# Cells in price, cells in variance, and steps, at a fineness of 1.
_SPOT_CELLS, _VARIANCE_CELLS, _STEPS = 80, 16, 30
_EAGER_YEARS, _EAGER_REVERSIONS = 10.0, 20.0


class Solution(NamedTuple):
    readings: Floats  # rows: the value, and its derivatives in s, s twice, v and maturity
    times: Floats  # to maturity, at the end of each step
    variances: Floats
    boundary: Floats  # a row for each time


@dataclass(frozen=True)
class Put:
    """The variance drifts at `inflow` - `kappa` v. For the put that mirrors a call, kappa may be
    negative. `accrued` gives the integrals of the rate and the yield from today to given times."""

    v0: float
    kappa: float
    inflow: float
    sigma: float
    rho: float
    maturity: float
    accrued: Callable[[Floats], Floats]

    def solve(self, points: Floats, fineness: int) -> Solution:
        spots, variances = self._nodes(points, fineness)
        # The boundary moves as the root of the time left, and tiny first steps damp the kink.
        times = self.maturity * np.linspace(0.0, 1.0, _STEPS * fineness + 1) ** 2
        lengths = np.diff(times)
        rates = -np.diff(self.accrued(self.maturity - times)) / lengths

        slope, curvature = _weights(spots)
        slope[1:, 0] = np.array([-1.0, 1.0]) / (spots[1] - spots[0])  # deep in the money: linear
        by_v, by_vv = _weights(variances)
        skew, drift = self.rho * self.sigma * variances * by_v, self.inflow - self.kappa * variances
        by_v[1:, 0] = np.array([-1.0, 1.0]) / variances[1]  # second order: that cell is tiny
        if drift[-1] < 0:
            by_v[:2, -1] = np.array([-1.0, 1.0]) / (variances[-1] - variances[-2])

        last, boundary = (
            np.empty((3, spots.size, variances.size)),
            np.empty((lengths.size, drift.size)),
        )
        march(
            spots,
            smoothed_payoff(spots, -1.0),
            spots * slope,
            spots**2 / 2 * curvature,
            variances,
            drift * by_v + self.sigma**2 / 2 * variances * by_vv,
            skew,
            np.column_stack([lengths, *rates]),
            self.maturity <= _EAGER_YEARS and self.kappa * self.maturity <= _EAGER_REVERSIONS,
            last,
            boundary,
        )
        by_variance = scipy.interpolate.CubicSpline(variances, np.eye(variances.size))
        levels = last @ by_variance(self.v0)
        ageing = np.gradient(levels, times[-3:], axis=0, edge_order=2)[-1]
        curves = np.column_stack([levels[-1], last[-1] @ by_variance(self.v0, 1), ageing])
        spline = scipy.interpolate.CubicSpline(spots, curves)
        inside = np.clip(points, spots[0], spots[-1])
        value, vega, theta = spline(inside).T
        delta, gamma = spline(inside, 1)[:, 0], spline(inside, 2)[:, 0]
        readings = np.array(
            [value + delta * np.minimum(points - inside, 0), delta, gamma, vega, theta]
        )
        return Solution(readings * (points <= spots[-1]), times[1:], variances, boundary)

    def _nodes(self, points: Floats, fineness: int) -> tuple[Floats, Floats]:
        times = self.maturity * (np.arange(16) + 1) / 16
        speed = max(self.kappa, -1 / self.maturity)  # past that the put is all but worth its cap
        spans = times * scipy.special.exprel(-speed * times)
        means = self.v0 * np.exp(-speed * times) + self.inflow * spans
        typical, tail = max(means.mean(), 1e-6), self.sigma**2 * spans[-1] / 2

        # The variance's law falls off as exp(-(sqrt(v) - sqrt(mean))^2 / tail).
        top = 1.2 * math.sqrt(max(self.v0, means.max(), typical)) + 3.0 * math.sqrt(tail)
        width = 0.7 * math.sqrt(typical)
        even = np.linspace(0.0, math.asinh(top / width), _VARIANCE_CELLS * fineness + 1)
        variances = (width * np.sinh(even)) ** 2

        rate, dividend = self.accrued(np.array([self.maturity]))[:, 0]
        deviation, carry = math.sqrt(typical * self.maturity), abs(rate - dividend)
        reach = 5.5 * math.sqrt((typical + tail) * self.maturity) + carry + deviation**2 / 2
        reach = min(reach + min(float(np.abs(np.log(points)).max()), 2 * reach), 12.0)
        width = 0.4 * min(deviation, 0.5) + 0.1 * carry
        even = np.linspace(-1.0, 1.0, _SPOT_CELLS * fineness + 1) * math.asinh(reach / width)
        return np.exp(width * np.sinh(even)), variances


def _weights(nodes: Floats) -> tuple[Floats, Floats]:
    """Of the first and second derivatives, and zero at both ends."""
    gaps = np.diff(nodes)
    first, second = central(gaps[:-1], gaps[1:])
    return np.pad(first, ((0, 0), (1, 1))), np.pad(second, ((0, 0), (1, 1)))
