"""Derive the terms of Medvedev and Scaillet's (2010) expansion from its recursion.

With w = sqrt(v) and x = ln(K / S) / (w sqrt(T)), a put of strike 1 that is exercised when x reaches
y is worth the sum of P_n T^(n/2). Each P_n is p Phi(x) + q phi(x), where p and q are polynomials in
x, w and 1 / w. A term is stored as an array over (p or q, barrier, power of w, power of x), on
which every operation of the recursion is exact.
"""

import math

import numpy as np
import scipy

from heston_lib._core.types import Floats
from heston_lib.models import Heston


def homogeneous(n: int, size: int = 0) -> Floats:
    """The coefficients of p and q, lowest first, that solve P'' + x P' = n P with p monic."""
    term = np.zeros((2, size or n + 3))
    term[0, n] = 1.0
    return _solve(n, np.zeros_like(term), term)


def _solve(n: int, source: Floats, term: Floats) -> Floats:
    """Complete `term` so that P'' + x P' - n P + source = 0, from the highest power down."""
    p, q = term
    for k in range(n - 1, -1, -1):
        p[..., k] = (source[0, ..., k] + (k + 2) * (k + 1) * p[..., k + 2]) / (n - k)
    for k in range(term.shape[-1] - 3, -1, -1):
        known = source[1, ..., k] + 2 * (k + 1) * p[..., k + 1] + (k + 2) * (k + 1) * q[..., k + 2]
        q[..., k] = known / (n + 1 + k)
    return term


def _times_x(term: Floats) -> Floats:
    return np.roll(term, 1, axis=-1)


def _times_w(term: Floats, power: int) -> Floats:
    return np.roll(term, power, axis=-2)


def _by_x(term: Floats) -> Floats:
    slopes = np.roll(term * np.arange(term.shape[-1]), -1, axis=-1)
    slopes[1] += term[0] - _times_x(term[1])
    return slopes


def _powers(term: Floats) -> Floats:
    return np.arange(term.shape[-2], dtype=float) - term.shape[-2] // 2


def _by_v(term: Floats) -> Floats:
    """At a fixed price, so x moves too."""
    return _times_w(term * _powers(term)[:, None] - _times_x(_by_x(term)), -2) / 2


def derive(model: Heston, rate: float, dividend: float, count: int, barriers: Floats) -> Floats:
    """The first `count` terms, stacked. They do not depend on v0, the strike or the maturity."""
    middle, degrees = count + 2, 3 * count + 3  # with room, so that nothing rolls off an end
    terms = [np.zeros((2, barriers.size, 2 * middle + 1, degrees))] * 2
    weights = _weights(barriers, degrees)
    for n in range(1, count + 1):
        slope, older = _by_x(terms[-1]), terms[-2]
        over_w, by_v = _times_w(slope, -1), _by_v(older)
        source = (
            _times_w(slope, 1)
            + 2 * (dividend - rate) * over_w
            - 2 * model.rho * model.sigma * _times_w(_by_v(over_w), 2)
            + 2 * model.kappa * (model.theta * by_v - _times_w(by_v, 2))
            + model.sigma**2 * _times_w(_by_v(by_v), 2)
            - 2 * rate * older
        )
        term, free = _solve(n, source, np.zeros_like(source)), homogeneous(n, degrees)
        # On the barrier the put is worth 1 - exp(-w y sqrt(T)), order by order.
        shortfall = -np.einsum("abwx,abx->bw", term, weights)
        shortfall[:, middle + n] -= (-barriers) ** n / math.factorial(n)
        multiple = shortfall / np.einsum("ax,abx->b", free, weights)[:, None]
        terms.append(term + multiple[:, :, None] * free[:, None, None, :])
    return np.array(terms[2:])


def evaluate(terms: Floats, x: float, vol: float, maturity: float) -> Floats:
    """The put's value for each barrier."""
    orders = math.sqrt(maturity) ** np.arange(1, len(terms) + 1)
    in_x = _weights(np.array([x]), terms.shape[-1])[:, 0]
    weights = np.einsum("n,w,ax->nawx", orders, vol ** _powers(terms), in_x)
    rows = terms.reshape(*terms.shape[:3], -1)
    return (rows @ weights.reshape(len(terms), 2, -1, 1)).sum(axis=(0, 1))[:, 0]


def _weights(x: Floats, degrees: int) -> Floats:
    normal = np.array([scipy.special.ndtr(x), np.exp(-x * x / 2) / math.sqrt(2 * math.pi)])
    return normal[:, :, None] * x[:, None] ** np.arange(degrees)
