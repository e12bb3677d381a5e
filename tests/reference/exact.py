"""Prices in mpmath, from the Little Trap formula as published."""

import mpmath as mp
import numpy as np

from tests.reference.ray import ray


def log_cf(z, maturity, v0, kappa, theta, sigma, rho):
    """ln E[exp(iz ln(S_T / F_T))], after Albrecher et al. (2007)."""
    v0, kappa, theta, sigma, rho = map(mp.mpf, (v0, kappa, theta, sigma, rho))
    beta = kappa - 1j * rho * sigma * z
    d = mp.sqrt(beta**2 + sigma**2 * z * (z + 1j))
    c, decay = (beta - d) / (beta + d), mp.exp(-d * maturity)
    level = kappa * theta * ((beta - d) * maturity - 2 * mp.log((1 - c * decay) / (1 - c)))
    return (level + v0 * (beta - d) * (1 - decay) / (1 - c * decay)) / sigma**2


def out_of_the_money_price(forward, strike, maturity, **parameters):
    """Undiscounted. It halves the step until 16 digits settle."""
    path = ray(np.log(float(strike / forward)), maturity, **parameters)
    with mp.workdps(45):
        order, angle, scale = (mp.mpf(float(x)) for x in path)
        k, heading = mp.log(mp.mpf(strike) / forward), scale * mp.expj(angle)

        def term(t):
            length = mp.exp(t - mp.exp(-t))
            z = -1j * order + heading * length
            value = mp.exp(log_cf(z, maturity, **parameters) - 1j * z * k) / (z * (z + 1j))
            return value * heading * length * (1 + mp.exp(-t))

        step, terms = mp.mpf(1) / 4, [term(mp.mpf(-4))]
        while len(terms) < 20 or abs(terms[-1]) > 1e-26 * max(map(abs, terms)):
            terms.append(term(-4 + len(terms) * step))
        intervals, integral = len(terms) - 1, step * mp.fsum(terms).real
        residue = min(forward, strike) if 0 < order < 1 else 0
        for _ in range(8):
            step, previous = step / 2, integral
            fresh = mp.fsum(term(-4 + (2 * j + 1) * step) for j in range(intervals))
            intervals, integral = 2 * intervals, integral / 2 + step * fresh.real
            price = residue - strike / mp.pi * integral
            if strike * abs(integral - previous) < 1e-16 * price or abs(price) < mp.mpf("1e-5000"):
                return price
    raise ArithmeticError("the reference did not converge")


def black_time_value(forward, strike, deviation):
    """The undiscounted out-of-the-money Black price."""
    with mp.workdps(80):
        sign, deviation = (1 if strike >= forward else -1), mp.mpf(deviation)
        d1 = mp.log(mp.mpf(forward) / strike) / deviation + deviation / 2
        return sign * (forward * mp.ncdf(sign * d1) - strike * mp.ncdf(sign * (d1 - deviation)))
