"""The fast path: one evenly spaced grid for all the strikes of a maturity.

Lewis's (2001) formula gives the time value as exp(-|k| / 2) less the Fourier transform of
phi(u - i/2) / (u^2 + 1/4). By Poisson summation, the trapezoid rule with step h returns the sum of
that transform over k + n L for all integers n, where L = 2 pi / h. The terms exp(-|k + n L| / 2)
have a closed sum, so the only error is the time value at k +- L, which the moments bound. On an
even grid the rule is a polynomial in exp(-i h k), so each strike costs one pass of Horner's rule.
"""

import math

import numpy as np

from heston_lib._core.jit import compiled, inlined
from heston_lib._core.simd import complex_exp, exp, exp_and_expm1, log, reciprocal
from heston_lib._core.types import Complexes, Floats
from heston_lib.fourier._engine.sums import horner, several
from heston_lib.models._derivatives import multipliers
from heston_lib.models._gradient import PARAMETERS
from heston_lib.models._riccati import START, log_transform

_TOLERANCE = 1e-15
# A time value is kept if it is this many times its error bound. The rest go to the robust path.
_MARGIN = 2e7

# Trial moments and cut-offs, as multiples of those that would suit a normal distribution.
_ORDER_LADDER = 1.25 * 0.8 ** np.arange(22)
_CUTOFF_LADDER = 0.75 * 1.25 ** np.arange(20)
_RUNGS = _ORDER_LADDER.size
_TRIALS = 2 * _RUNGS + _CUTOFF_LADDER.size

_LANES = 16  # arrays are padded to a multiple of this, so that no loop ends in scalar code

# Costs in units of one node on one strike, to tell when the robust path is the cheaper.
_NODE_COST, _ROBUST_SETUP_COST, _ROBUST_STRIKE_COST = 100.0, 40_000.0, 2_000.0


@compiled
def uniform_time_values(
    periods: Floats,
    maturity: float,
    variance: float,
    log_strikes: Floats,
    out: Floats,
    slopes: Floats | None,
) -> int:
    """Write the log time values that this path can vouch for, and NaN for the others.

    Given `slopes`, it fills a row for each strike with the derivatives of that logarithm, as
    `multipliers` lists them. Like the robust path, it returns how often it evaluated the
    characteristic function.
    """
    out[:] = np.nan
    tolerance = _TOLERANCE * min(1.0, 3.0 * math.sqrt(variance))
    left, right, cutoff = _extent(periods, maturity, variance, -math.log(tolerance))

    # Beyond `left` and `right` a time value is below the tolerance, so such strikes get no say.
    lowest = highest = 0.0
    for k in log_strikes:
        if left < k < right:
            lowest, highest = min(lowest, k), max(highest, k)
    spacing = 2.0 * math.pi / max(right - lowest, highest - left)

    padded = _LANES * math.ceil(log_strikes.size / _LANES)
    robust_cost = _ROBUST_SETUP_COST + _ROBUST_STRIKE_COST * log_strikes.size
    if not cutoff / spacing * (_NODE_COST + padded) < robust_cost:
        return _TRIALS

    z, terms = _terms(periods, maturity, spacing, _LANES * math.ceil(cutoff / spacing / _LANES))
    sums = horner(terms, spacing, log_strikes, padded)

    # The node u = 0 nearly cancels the closed sum, so the two are combined by hand.
    quarter = 0.5 * math.pi / spacing
    constant = _langevin(quarter) - math.expm1(-variance / 8.0) / quarter
    images = 1.0 / math.expm1(2.0 * quarter)
    smallest = _MARGIN * (2.0 * tolerance + 1e-15 * constant)
    for i in range(log_strikes.size):
        k = log_strikes[i]
        falling, fallen = exp_and_expm1(-0.5 * abs(k))
        value = constant + fallen + images * fallen * fallen / falling - sums[i]
        out[i] = log(value) if (value > smallest) & (left < k) & (k < right) else np.nan
    if slopes is not None:
        gradient = multipliers(periods, maturity, z, slopes.shape[1])
        at_zero = multipliers(periods, maturity, np.full(1, -0.5j), slopes.shape[1])
        idle = 0  # periods that start after the maturity have no say
        while periods[idle // PARAMETERS, START] >= maturity:
            idle += PARAMETERS
        gradient, at_zero = gradient[idle:], at_zero[idle:]
        for p in range(len(gradient)):
            for j in range(terms.size):
                gradient[p, j] *= terms[j]
        rows = several(gradient, spacing, log_strikes, padded)
        first = math.exp(-variance / 8.0) / quarter
        for i in range(log_strikes.size):
            sums[i] = exp(-out[i])
        for i in range(log_strikes.size):
            for p in range(len(rows)):
                slopes[i, idle + p] = -(first * at_zero[p, 0].real + rows[p, i]) * sums[i]
        greeks = idle + len(gradient) > PARAMETERS * len(periods)
        for i in range(log_strikes.size if greeks else 0):  # the closed sum depends on k too
            falling = exp(-0.5 * abs(log_strikes[i]))
            half = 0.5 if log_strikes[i] >= 0.0 else -0.5
            slopes[i, -1] += half * (images * (1.0 / falling - falling) - falling) * sums[i]
    return _TRIALS + terms.size


@compiled
def _extent(
    periods: Floats, maturity: float, variance: float, digits: float
) -> tuple[float, float, float]:
    """The log strikes, and the frequency, beyond which less than exp(-digits) is left."""
    normal = math.sqrt(2.0 * digits / variance)
    z = np.empty(_TRIALS, np.complex128)
    for j in range(_RUNGS):
        z[j] = complex(0.0, normal * _ORDER_LADDER[j])
        z[_RUNGS + j] = complex(0.0, -1.0 - normal * _ORDER_LADDER[j])
    for j in range(_CUTOFF_LADDER.size):
        z[2 * _RUNGS + j] = complex(normal * _CUTOFF_LADDER[j], -0.5)
    logs = log_transform(periods, maturity, z)

    # Chernoff: time value <= M exp(-(s + 1/2) |k|) / (1 + s), M the moment of order -s or 1 + s.
    left = right = 2.0 * digits
    for j in range(_RUNGS):
        s = z[j].imag
        needed = digits - log(1.0 + s)
        left = min(left, (logs[j].real + needed) / (s + 0.5))
        right = min(right, (logs[_RUNGS + j].real + needed) / (s + 0.5))

    # The integral beyond u is at most |phi(u)| / (pi u).
    previous_u, previous_excess = 0.0, digits
    for j in range(2 * _RUNGS, z.size):
        u = z[j].real
        excess = logs[j].real - log(math.pi * u) + digits
        if excess <= 0.0:
            overshoot = excess / (excess - previous_excess) if previous_u else 0.0
            return -left, right, u - overshoot * (u - previous_u)
        previous_u, previous_excess = u, excess
    return -left, right, math.inf


@inlined
def _terms(
    periods: Floats, maturity: float, spacing: float, count: int
) -> tuple[Complexes, Complexes]:
    """The nodes at h, 2h, ..., and the weighted integrand there, without the strike's factor."""
    z = np.empty(count, np.complex128)
    for j in range(count):
        z[j] = complex((j + 1) * spacing, -0.5)
    terms = log_transform(periods, maturity, z)
    for j in range(count):
        weight = spacing / math.pi * reciprocal(complex(z[j].real * z[j].real + 0.25))
        terms[j] = complex_exp(terms[j]) * weight
    return z, terms


@inlined
def _langevin(x: float) -> float:
    """coth(x) - 1 / x, by its continued fraction where the two would cancel."""
    if x > 1.0:
        return 1.0 / math.tanh(x) - 1.0 / x
    denominator = 21.0
    for odd in range(19, 1, -2):
        denominator = odd + x * x / denominator
    return x / denominator
