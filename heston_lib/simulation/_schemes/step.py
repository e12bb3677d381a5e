"""What a step function is given, and the pieces that several share.

A scheme is a function ``step(v, u, z, w, over)`` of one path and one variance factor. It takes the
variance, a uniform u with its normal z to move it, an independent normal w, and the `Interval`. It
returns a `Move`. Its branches hold only arithmetic, so the driver's loop over paths vectorises.
"""

import math
from typing import NamedTuple

from heston_lib._core.jit import inlined

# The new variance, which may be negative, and the drift and the shock of ln(S / F).
Move = tuple[float, float, float]


class Interval(NamedTuple):
    """One step's length, and a factor's parameters during it."""

    dt: float
    kappa: float
    theta: float
    sigma: float
    rho: float
    decay: float  # exp(-kappa dt)
    span: float  # (1 - decay) / kappa
    weight: float  # the explicit share of weighted Milstein's drift
    mirror: float  # what a negative variance is multiplied by: 0 or -1


@inlined
def interval(
    dt: float, kappa: float, theta: float, sigma: float, rho: float, weight: float, mirror: float
) -> Interval:
    lost = -math.expm1(-kappa * dt)
    span = lost / kappa if kappa * dt > 1e-100 else dt
    return Interval(dt, kappa, theta, sigma, rho, 1.0 - lost, span, weight, mirror)


@inlined
def repaired(v: float, over: Interval) -> float:
    return over.mirror * v + 0.0 if v < 0.0 else v  # adding 0 turns -0 into 0


@inlined
def moments(v: float, over: Interval) -> tuple[float, float]:
    """The exact mean of the next variance, and its variance over sigma^2."""
    left, gained = v * over.decay, over.kappa * over.theta * over.span
    return left + gained, over.span * (left + 0.5 * gained)


@inlined
def inverse_root(v: float) -> float:
    """1 / sqrt(v). At zero, where such schemes are undefined, we leave the term out."""
    return 1.0 / math.sqrt(v) if v > 0.0 else 0.0


@inlined
def with_euler_price(new: float, v: float, z: float, w: float, over: Interval) -> Move:
    """The price moves as if the variance stayed at v."""
    own = over.rho * z + math.sqrt(1.0 - over.rho**2) * w
    return new, -0.5 * v * over.dt, math.sqrt(v) * math.sqrt(over.dt) * own
