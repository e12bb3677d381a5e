"""Modified Craig-Sneyd steps with Ikonen and Toivanen's multiplier, for a put of strike 1.

The arrangement is that of Haentjens and in 't Hout (2015). Values have a row for each price and a
column for each variance. Each set of weights has a row for the node below, itself, and the next.
"""

import math

import numpy as np

from heston_lib._core.jit import compiled, inlined
from heston_lib._core.types import Floats

_WEIGHT = 0.4  # a little above the usual 1/3, for stability under `eager`


@compiled
def march(
    spots: Floats,
    start: Floats,
    slope: Floats,
    curvature: Floats,
    variances: Floats,
    reversion: Floats,
    skew: Floats,
    steps: Floats,
    eager: bool,
    last: Floats,
    boundary: Floats,
) -> None:
    """Fill `last` with the final three time levels, and `boundary` with every step's.

    `slope` is s d/ds and `curvature` is s^2 d2/ds2 / 2. `reversion` is the variance's own operator,
    and `skew` is rho sigma v d/dv. A row of `steps` has its length, rate and dividend yield.
    `eager` updates the multiplier after the predictor too. That halves the error of its lag, but
    is unstable when the steps are long.
    """
    ns, nv = spots.size, variances.size
    values, multiplier = np.empty((ns, nv)), np.zeros((ns, nv))
    mixed, by_s, by_v = np.zeros((ns, nv)), np.zeros((ns, nv)), np.zeros((ns, nv))
    explicit, change = np.empty((ns, nv)), np.empty((ns, nv))
    lower, pivots, upper = np.zeros((ns, nv)), np.empty((ns, nv)), np.zeros((ns, nv))
    v_factors, along_s, scratch = np.zeros((3, nv)), np.empty((3, ns)), np.zeros(nv + 2)
    for i in range(ns):
        for j in range(nv):
            values[i, j] = start[i]

    for n in range(steps.shape[0]):
        dt, rate, dividend = steps[n, 0], steps[n, 1], steps[n, 2]
        share = _WEIGHT * dt
        for i in range(ns):
            for k in range(3):
                along_s[k, i] = (rate - dividend) * slope[k, i] - (rate if k == 1 else 0.0)
        _factor(along_s, curvature, variances, reversion, share, lower, pivots, upper, v_factors)

        # In terms of the change over the step, both stages solve the same two systems.
        for stage in range(2):
            source = change if stage else values
            _apply(
                source,
                slope,
                along_s,
                curvature,
                variances,
                reversion,
                skew,
                scratch,
                mixed,
                by_s,
                by_v,
            )
            for i in range(ns):
                for j in range(nv):
                    if stage:
                        rest = (0.5 * dt - share) * (by_s[i, j] + by_v[i, j])
                        change[i, j] = explicit[i, j] + 0.5 * dt * mixed[i, j] + rest
                    else:
                        total = mixed[i, j] + by_s[i, j] + by_v[i, j] + multiplier[i, j]
                        change[i, j] = explicit[i, j] = dt * total
            _solve(change, lower, pivots, upper, v_factors)
            for i in range(ns if stage or eager else 0):
                payoff = max(1.0 - spots[i], 0.0)
                for j in range(nv):
                    old = dt * multiplier[i, j]
                    free = values[i, j] + change[i, j] - old
                    new = max(payoff - free, 0.0)
                    multiplier[i, j] = new * (1.0 / dt)
                    if stage:
                        values[i, j] = max(free, payoff)
                    else:
                        change[i, j] += new - old
                        explicit[i, j] += new - old

        _locate(spots, values, multiplier, rate, dividend, boundary[n])
        if n >= steps.shape[0] - 3:
            for i in range(ns):
                for j in range(nv):
                    last[n - steps.shape[0] + 3, i, j] = values[i, j]


@compiled
def _apply(
    u: Floats,
    slope: Floats,
    along_s: Floats,
    curvature: Floats,
    variances: Floats,
    reversion: Floats,
    skew: Floats,
    padded: Floats,
    mixed: Floats,
    by_s: Floats,
    by_v: Floats,
) -> None:
    ns, nv = u.shape
    for i in range(ns):
        below, here, above = u[max(i - 1, 0)], u[i], u[min(i + 1, ns - 1)]
        a, b, c = along_s[0, i], along_s[1, i], along_s[2, i]
        d, e, f = curvature[0, i], curvature[1, i], curvature[2, i]
        out = by_s[i]
        for j in range(nv):
            bend = d * below[j] + e * here[j] + f * above[j]
            out[j] = a * below[j] + b * here[j] + c * above[j] + variances[j] * bend
        a, b, c = slope[0, i], slope[1, i], slope[2, i]
        for j in range(nv):
            padded[j + 1] = a * below[j] + b * here[j] + c * above[j]
        _across(padded, skew, mixed[i])
        for j in range(nv):
            padded[j + 1] = here[j]
        _across(padded, reversion, by_v[i])


@inlined
def _across(padded: Floats, weights: Floats, out: Floats) -> None:
    for j in range(out.size):
        out[j] = (
            weights[0, j] * padded[j]
            + weights[1, j] * padded[j + 1]
            + weights[2, j] * padded[j + 2]
        )


@compiled
def _factor(
    along_s: Floats,
    curvature: Floats,
    variances: Floats,
    reversion: Floats,
    share: float,
    lower: Floats,
    pivots: Floats,
    upper: Floats,
    v_factors: Floats,
) -> None:
    """Thomas's elimination of both directions. Pivots are stored as reciprocals."""
    ns, nv = pivots.shape
    carried = np.zeros(nv)
    for i in range(ns):
        a, b, c = -share * along_s[0, i], 1.0 - share * along_s[1, i], -share * along_s[2, i]
        d, e, f = -share * curvature[0, i], -share * curvature[1, i], -share * curvature[2, i]
        for j in range(nv):
            low = a + d * variances[j]
            pivot = 1.0 / (b + e * variances[j] - low * carried[j])
            lower[i, j], pivots[i, j] = low * pivot, pivot
            upper[i, j] = carried[j] = (c + f * variances[j]) * pivot
    high = 0.0
    for j in range(nv):
        pivot = 1.0 / (1.0 - share * reversion[1, j] + share * reversion[0, j] * high)
        high = -share * reversion[2, j] * pivot
        v_factors[0, j], v_factors[1, j] = -share * reversion[0, j] * pivot, pivot
        v_factors[2, j] = high


@compiled
def _solve(u: Floats, lower: Floats, pivots: Floats, upper: Floats, v_factors: Floats) -> None:
    ns, nv = u.shape
    carried = np.zeros(nv)
    for i in range(ns):
        for j in range(nv):
            u[i, j] = carried[j] = pivots[i, j] * u[i, j] - lower[i, j] * carried[j]
    for back in range(ns):
        row, factors = u[ns - 1 - back], upper[ns - 1 - back]
        for j in range(nv):
            row[j] = carried[j] = row[j] - factors[j] * carried[j]
    # Along a row each value waits for the one before it, so several rows advance together.
    for first in range(0, ns, 8):
        rows = u[first : first + 8]
        for i in range(rows.shape[0]):
            rows[i, 0] *= v_factors[1, 0]
        for step in range(1, nv):
            k, before = np.uintp(step), np.uintp(step - 1)
            low, pivot = v_factors[0, k], v_factors[1, k]
            for i in range(rows.shape[0]):
                rows[i, k] = pivot * rows[i, k] - low * rows[i, before]
        for step in range(1, nv):
            k, after = np.uintp(nv - 1 - step), np.uintp(nv - step)
            high = v_factors[2, k]
            for i in range(rows.shape[0]):
                rows[i, k] -= high * rows[i, after]


@compiled
def _locate(
    spots: Floats, values: Floats, multiplier: Floats, rate: float, dividend: float, out: Floats
) -> None:
    """The highest price at which to exercise, or 0. The time value grows as a square from there."""
    top = np.searchsorted(spots, 1.0) - 1
    for j in range(out.size):
        i = top
        while i >= 0 and not (multiplier[i, j] > 0.0 and rate > dividend * spots[i]):
            i -= 1
        out[j] = spots[i] if i >= 0 else 0.0
        if i >= 1:
            near = math.sqrt(max(values[i + 2, j] - 1.0 + spots[i + 2], 0.0))
            far = math.sqrt(max(values[i + 3, j] - 1.0 + spots[i + 3], 0.0))
            if far > near:
                root = spots[i + 2] - near * (spots[i + 3] - spots[i + 2]) / (far - near)
                out[j] = min(max(root, spots[i - 1]), spots[i + 1])
