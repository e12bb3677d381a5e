"""Finite differences as Rouah (2013) programs them, to account for the numbers that he prints."""

from typing import Any

import numpy as np

from heston_lib._core import checks
from heston_lib._core.types import Floats
from heston_lib.market import Market
from heston_lib.models import Heston
from heston_lib.pde._operator import central, operator


def _listing(below: Floats, above: Floats) -> tuple[list[Floats], list[Floats]]:
    """The even grid's weights, each with a gap of its own."""
    first = [-0.5 / below, 0 * below, 0.5 / above]
    return first, [1 / below**2, -8 / (below + above) ** 2, 1 / above**2]


def _simple(below: Floats, above: Floats) -> tuple[list[Floats], list[Floats]]:
    """A difference of slopes, over the upper gap where the mean gap belongs."""
    first = [-1 / (below + above), 0 * below, 1 / (below + above)]
    return first, [1 / (below * above), -(1 / below + 1 / above) / above, 1 / above**2]


def _equation(below: Floats, above: Floats) -> tuple[list[Floats], list[Floats]]:
    """As typeset, without the factor of 2 on the outer weights."""
    first, (low, middle, high) = central(below, above)
    return first, [low / 2, middle, high / 2]


_STENCILS = {"central": central, "listing": _listing, "simple": _simple, "equation": _equation}


def grid_price(
    method: Any,
    model: Heston,
    market: Market,
    strike: float,
    maturity: float,
    *,
    stencil: str = "central",
    american_put: bool = False,
) -> float:
    """A call by a `pde` method, with a raw payoff, linear interpolation and no stability check.

    `stencil` is "central", or one of the book's three for uneven grids: "equation" from its text,
    "listing" from its matrices, and "simple" from its explicit loop. That loop also holds the
    far edges at the payoff.
    """
    checks.choice("stencil", stencil, _STENCILS)
    grid = method.grid
    parts = operator(model, grid, *market._zero_rates(maturity), _STENCILS[stencil])
    step = method._step(parts, maturity, checked=False)
    gain = 1 - grid.spots if american_put else grid.spots - 1
    values = payoff = np.tile(np.maximum(gain, 0), grid.variance_points)
    held = np.zeros((grid.variance_points, grid.spot_points), bool)
    held[-1] = held[:, -1] = stencil == "simple"
    for _ in range(method.steps):
        values = np.maximum(step(values), payoff) if american_put else step(values)
        values[held.ravel()] = payoff[held.ravel()]
    return strike * float(grid._read(values, np.array(market.spot / strike), model.v0, degree=1))
