"""One American put of strike 1, solved on a mesh of a given fineness."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy

from heston_lib._core.lanes import zeros
from heston_lib._core.types import Floats
from heston_lib.early_exercise._engine.march import Axes, march
from heston_lib.early_exercise._engine.variance import Variance
from heston_lib.pde._grid import smoothed_payoff
from heston_lib.pde._operator import central

# At a fineness of 1. `march` needs the rows and the columns in eights.
_SPOT_CELLS, _VARIANCE_CELLS, _STEPS, _MOST_STEPS = 80, 16, 10, 100

# The share of the life that the steps have covered. They are short at expiry, where the boundary
# moves as the root of the time left, and short again today: long steps leave a ripple along the
# boundary, which only steps of every smaller length remove.
_PACE = np.polynomial.Polynomial([0.0, 0.0, 6.0, -8.0, 3.0])
_EVEN = np.linspace(0.0, 1.0, 1001)


class Solution(NamedTuple):
    readings: Floats  # rows: the value, and its derivatives in s, s twice, sqrt(v0) and maturity
    boundary: float  # today's


@dataclass(frozen=True)
class Put:
    """`accrued` gives the integrals of the rate and the yield from today to given times."""

    factors: list[Variance]
    maturity: float
    accrued: Callable[[Floats], Floats]

    @property
    def v0(self) -> float:
        return sum(factor.v0 for factor in self.factors)

    def work(self, fineness: int) -> int:
        """Nodes times steps."""
        variances: int = (self._variance_cells * fineness) ** len(self.factors)
        return _SPOT_CELLS * fineness * variances * 3 * self._steps * fineness

    @property
    def _variance_cells(self) -> int:
        return _VARIANCE_CELLS - 4 * (len(self.factors) - 1)

    @cached_property
    def _steps(self) -> int:
        """Splitting is unstable if a step carries two variances across several cells at once."""
        crossings = sorted([0.0] + [f.crossings(self._variance_cells) for f in self.factors])
        return min(max(_STEPS, math.ceil(crossings[-2])), _MOST_STEPS)

    def solve(self, points: Floats, fineness: int) -> Solution:
        nodes = self._variances(fineness)
        spots, today = self._spots(points, fineness), self._interpolation(nodes)
        axes, curves = _axes(spots, nodes), []
        for times in self._times(fineness), self._times(2 * fineness):
            values, ageing, boundary = self._march(axes, times, 1)
            curves.append(np.column_stack([values @ today, ageing @ today[:, 0]]))

        # The multiplier lags by a step, so the error is of first order in their length.
        spline = scipy.interpolate.CubicSpline(spots, 2 * curves[1] - curves[0])
        inside = np.clip(points, spots[0], spots[-1])
        value, vega, theta = spline(inside).T
        delta, gamma = spline(inside, 1)[:, 0], spline(inside, 2)[:, 0]
        value += delta * np.minimum(points - inside, 0)
        readings = np.array([value, delta, gamma, vega, theta]) * (points <= spots[-1])
        for factor, variances in zip(self.factors, nodes, strict=True):
            rows = boundary.reshape(variances.size, -1)
            boundary = np.array([np.interp(factor.v0, variances, column) for column in rows.T])
        return Solution(readings, boundary.item())

    @cached_property
    def boundaries(self) -> Any:
        """By time left and each variance. Its own solve, since long steps blur the boundary."""
        nodes, times = self._variances(4), self._times(48)
        levels = self._march(_axes(self._spots(np.ones(1), 4), nodes), times, times.size - 1)[2]
        table = levels[np.maximum(np.arange(times.size) - 1, 0)].reshape(-1, *map(len, nodes))
        return scipy.interpolate.RegularGridInterpolator((times, *nodes), table)

    def _march(self, axes: Axes, times: Floats, kept: int) -> tuple[Floats, Floats, Floats]:
        """The values today, their slope in maturity, and the last `kept` steps' boundaries."""
        lengths, dates, columns = np.diff(times), self.maturity - times, axes.variances.shape[1]
        steps = np.column_stack([lengths, *(-np.diff(self.accrued(dates)) / lengths)])
        factors = np.stack([factor.averages(dates) for factor in self.factors], axis=1)
        values = zeros(axes.spots.size, columns)
        values[1:] = smoothed_payoff(axes.spots[1:], -1.0)[:, None]
        boundary = np.empty((kept, columns))
        change = march(axes, steps, factors, values, boundary)
        return values[1:], change[1:] / lengths[-1], boundary

    def _variances(self, fineness: int) -> list[Floats]:
        return [factor.nodes(self._variance_cells * fineness) for factor in self.factors]

    def _times(self, splits: int) -> Floats:
        """A step ends wherever a parameter changes."""
        dates = np.concatenate([factor.dates for factor in self.factors])
        edges = np.unique(np.interp(1 - dates / self.maturity, _PACE(_EVEN), _EVEN).round(3))
        counts = splits * np.ceil(self._steps * np.diff(edges))
        even = np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), edges)
        return np.unique(self.maturity * np.minimum(_PACE(even), 1.0))

    def _interpolation(self, nodes: list[Floats]) -> Floats:
        """Columns of weights for today's value, and its slope as every factor's v0 is scaled."""
        level, slope = np.ones(1), np.zeros(1)
        for factor, variances in zip(self.factors, nodes, strict=True):
            spline = scipy.interpolate.CubicSpline(variances, np.eye(variances.size))
            here, rise = spline(factor.v0), factor.v0 * spline(factor.v0, 1)
            level, slope = np.kron(level, here), np.kron(slope, here) + np.kron(level, rise)
        return np.column_stack([level, 2 * slope / (math.sqrt(self.v0) or 1.0)])

    def _spots(self, points: Floats, fineness: int) -> Floats:
        typical = sum(factor.typical for factor in self.factors)
        tail = max(factor.tail for factor in self.factors)
        rate, dividend = self.accrued(np.array([self.maturity]))[:, 0]
        deviation, carry = math.sqrt(typical * self.maturity), abs(rate - dividend)
        reach = 5.5 * math.sqrt((typical + tail) * self.maturity) + carry + deviation**2 / 2
        reach = min(reach + min(float(np.abs(np.log(points)).max()), 2 * reach), 12.0)
        width = 0.4 * min(deviation, 0.5) + 0.1 * carry
        even = np.linspace(-1.0, 1.0, _SPOT_CELLS * fineness + 1) * math.asinh(reach / width)
        spots: Floats = np.exp(width * np.sinh(even))
        return spots


def _axes(spots: Floats, nodes: list[Floats]) -> Axes:
    slope, curvature = _weights(spots)
    shape = tuple(map(len, nodes))
    indices = np.indices(shape).reshape(len(nodes), -1)
    columns = [
        [values[..., index] for values in (variances, *_weights(variances))]
        for variances, index in zip(nodes, indices, strict=True)
    ]
    strides = np.array([math.prod(shape[k + 1 :]) for k in range(len(shape))])
    by_factor = (np.ascontiguousarray(values) for values in zip(*columns, strict=True))
    spots, slope, curvature = (np.insert(x, 0, 0.0, axis=-1) for x in (spots, slope, curvature))
    return Axes(spots, spots * slope, spots**2 / 2 * curvature, strides, *by_factor)


def _weights(nodes: Floats) -> tuple[Floats, Floats]:
    """Of the first and second derivatives. At both ends the value is taken to be linear.

    That is of second order at zero variance too, because the first cell is so small.
    """
    gaps, weights = np.diff(nodes), np.zeros((2, 3, nodes.size))
    weights[..., 1:-1] = central(gaps[:-1], gaps[1:])
    weights[0, 1:, 0], weights[0, :2, -1] = np.array([-1.0, 1.0]) / gaps[[0, -1], None]
    return weights[0], weights[1]
