"""Andersen's (2008) quadratic-exponential scheme, with his martingale correction.

The log price gains A v' - ln E[exp(A v')] from the new variance v', where A is his K2 + K4 / 2 with
central weights. A grows as 1 / sigma, so the quadratic branch is arranged to use sigma A alone.
Where that expectation is infinite, which takes rho > 0 and a long step, the result is NaN.
"""

import math

from heston_lib._core.jit import inlined
from heston_lib._core.simd import log
from heston_lib.simulation._schemes.step import Interval, Move, moments

_SWITCH = 1.5


@inlined
def qe(v: float, u: float, z: float, w: float, over: Interval) -> Move:
    sigma, rho, dt = over.sigma, over.rho, over.dt
    sigma_a = rho * (1.0 + 0.5 * over.kappa * dt) - 0.25 * sigma * rho * rho * dt
    mean, spread = moments(v, over)
    spread_by_mean = spread / mean if mean > 1e-150 else 0.0
    scale = sigma * sigma * spread_by_mean  # psi times the mean

    # Both branches give ln E[exp(A v')] the form ln(top / room) times a power, plus the rest.
    if scale <= _SWITCH * mean:  # v' = (sqrt(centre) + sigma sqrt(width) z)^2
        centre = math.sqrt(mean * (mean - 0.5 * scale))
        width = 0.5 * spread / (mean + centre) if mean > 1e-150 else 0.0
        surprise = (2.0 * math.sqrt(centre * width) + sigma * width * z) * z
        new = max(centre + sigma * surprise, 0.0)
        top, room, power = 1.0, 1.0 - 2.0 * sigma_a * sigma * width, 0.5
        gain = sigma_a * (surprise - 2.0 * sigma_a * width * centre / room)
    else:  # zero, or with probability `alive` an exponential of mean `size`
        size = 0.5 * (mean + scale)
        alive = mean / size
        new = size * max(log(alive / (1.0 - u)), 0.0)
        room, power = 1.0 - sigma_a / sigma * size, 1.0
        top = alive + (1.0 - alive) * room
        gain = sigma_a / sigma * new
    shared = gain - power * log(top / room) if room > 0.0 else math.nan

    own_variance = (1.0 - rho * rho) * 0.5 * dt * (v + new)
    return new, -0.5 * own_variance, shared + math.sqrt(own_variance) * w
