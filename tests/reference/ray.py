"""Andersen and Lake's (2018) straight ray for the pricing integral, over arrays of cases."""

import numpy as np


def explosion_time(order, kappa, sigma, rho):
    """Andersen and Piterbarg (2007), for an order outside [0, 1]."""
    growth = rho * sigma * order - kappa
    push = sigma**2 * order * (order - 1)
    root = np.sqrt(np.abs(growth**2 - push))
    with np.errstate(all="ignore"):
        real_roots = np.where(growth < 0, np.inf, np.log((growth + root) ** 2 / push) / root)
        return np.where(growth**2 >= push, real_roots, 2 * np.arctan2(root, growth) / root)


def log_cf(z, maturity, v0, kappa, theta, sigma, rho):
    """Their cancellation-free form, in the precision of z."""
    m = z * (z + 1j)
    beta = kappa - 1j * rho * sigma * z
    d = np.sqrt(beta**2 + sigma**2 * m)
    with np.errstate(all="ignore"):
        r = np.where((beta * d.conj()).real > 0, -(sigma**2) * m / (beta + d), beta - d)
    y = np.expm1(-d * maturity) / (2 * d)
    x = -r * y
    log1p = np.log1p(2 * x.real + x.real**2 + x.imag**2) / 2 + 1j * np.angle(1 + x)
    return kappa * theta / sigma**2 * (r * maturity - 2 * log1p) + v0 * m * y / (1 + x)


def ray(log_strike, maturity, v0, kappa, theta, sigma, rho):
    """The moment at which to start, the angle at which to leave, and the length of a first step."""

    def order(distance):
        return np.where(log_strike >= 0, 1 + distance, -distance)

    def height(distance):
        z = (-1j * order(distance)).astype(np.clongdouble)
        with np.errstate(all="ignore"):
            log_moment = log_cf(z, maturity, v0, kappa, theta, sigma, rho).real
        return log_moment - distance * np.abs(log_strike) - np.log(distance * (1 + distance))

    low, high = np.full(np.shape(log_strike), -14.0), np.full(np.shape(log_strike), 25.0)
    for _ in range(50):
        middle = (low + high) / 2
        finite = explosion_time(order(np.exp(middle)), kappa, sigma, rho) > maturity
        low, high = np.where(finite, middle, low), np.where(finite, high, middle)
    room = np.exp(low)

    low, high = low - 30, low - 1e-3
    for _ in range(45):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        rising = height(np.exp(left)) < height(np.exp(right))
        low, high = np.where(rising, low, left), np.where(rising, right, high)
    distance = np.exp(low)

    cramped = room < 1e-2
    start = np.where(cramped, 0.5, order(distance))
    scale = np.where(cramped, 0.5, np.sqrt(distance * np.minimum(distance, room - distance)))
    oscillation = log_strike + rho * (v0 + kappa * theta * maturity) / sigma
    angle = np.where(log_strike * oscillation > 0, -np.sign(log_strike) * np.pi / 12, 0.0)
    # With no tilt, strong correlation would leave thousands of oscillations to integrate.
    angle = np.where((angle == 0) & (np.abs(rho) > 0.9), np.sign(rho) * -np.pi / 24, angle)
    return start, angle, scale
