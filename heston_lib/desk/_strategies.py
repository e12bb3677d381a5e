"""The named strategies, as a table of legs."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from heston_lib._core import checks
from heston_lib.desk._position import Position, portfolio


class _Recipe(NamedTuple):
    """A leg is a quantity, a kind and a strike's number. Number 3/2 is midway from 1 to 2.

    A quantity is a number or a keyword. `rising` strikes must increase; any more need only differ.
    """

    legs: str
    rising: int


_RECIPES = {
    "call": _Recipe("1 call 1", 1),
    "put": _Recipe("1 put 1", 1),
    "binary_call": _Recipe("payout binary_call 1", 1),
    "binary_put": _Recipe("payout binary_put 1", 1),
    "call_spread": _Recipe("1 call 1, -1 call 2", 2),
    "put_spread": _Recipe("-1 put 1, 1 put 2", 2),
    "risk_reversal": _Recipe("1 put 1, -1 call 2", 2),
    "seagull": _Recipe("-1 put 1, 1 put 2, -1 call 3", 3),
    "straddle": _Recipe("1 call 1, 1 put 1", 1),
    "strangle": _Recipe("1 put 1, 1 call 2", 2),
    "guts": _Recipe("1 call 1, 1 put 2", 2),
    "butterfly": _Recipe("1 call 1, -2 call 3/2, 1 call 2", 2),
    "condor": _Recipe("1 call 1, -1 call 4/3, -1 call 5/3, 1 call 2", 2),
    "iron_butterfly": _Recipe("-1 put 1, 1 put 2, 1 call 2, -1 call 3", 3),
    "iron_condor": _Recipe("-1 put 1, 1 put 2, 1 call 3, -1 call 4", 4),
    "box": _Recipe("1 call 1, -1 put 1, 1 put 2, -1 call 2", 2),
    "ratio_call_spread": _Recipe("-short call 1, long call 2", 2),
    "ratio_put_spread": _Recipe("long put 1, -short put 2", 2),
    "synthetic_forward": _Recipe("1 call 1, -1 put 1", 1),
    "participating_forward_put": _Recipe("1 call 1, -share put 1", 1),
    "participating_forward_call": _Recipe("1 put 1, -share call 1", 1),
    "call_ladder": _Recipe("1 call 1, -1 call 2, -1 call 3", 3),
    "put_ladder": _Recipe("-1 put 1, -1 put 2, 1 put 3", 3),
    "call_spread_vs_put": _Recipe("1 call 1, -1 call 2, -1 put 3", 2),
    "put_spread_vs_call": _Recipe("-1 put 1, 1 put 2, -1 call 3", 2),
    "straddle_vs_call": _Recipe("1 call 1, 1 put 1, -1 call 2", 1),
    "straddle_vs_put": _Recipe("1 call 1, 1 put 1, -1 put 2", 1),
}
STRATEGIES = tuple(_RECIPES)

_KEYWORDS: dict[str, Callable[[str, Any], float]] = {
    "payout": checks.POSITIVE.number,
    "share": checks.Range(0.0, 1.0, "from 0 to 1 (50% is 0.5)").number,
    "long": lambda name, value: checks.count(name, value, 1, 10**9),
    "short": lambda name, value: checks.count(name, value, 1, 10**9),
}


def strategy(name: str, *strikes: float, **sizes: float) -> Position:
    """One of `STRATEGIES`. docs/desk.md lists each one's legs and strikes.

    Parameters
    ----------
    strikes : float
        In increasing order. In a strategy with "vs", the last may lie anywhere but on another.
    payout : float
        The cash that a binary pays.
    share : float
        The part of the short option in a participating forward.
    long, short : int
        How many options a ratio spread buys and sells. It buys more than it sells.

    Examples
    --------
    >>> hl.desk.strategy("butterfly", 20, 30).payoff([20, 25, 28])
    array([0., 5., 2.])
    """
    checks.choice("name", name, _RECIPES)
    legs = [leg.split() for leg in _RECIPES[name].legs.split(",")]
    needed = {size.lstrip("-") for size, _, _ in legs} & _KEYWORDS.keys()
    if sizes.keys() != needed:
        wanted = " and ".join(f"{keyword}=" for keyword in sorted(needed)) or "no keywords"
        raise ValueError(f"a {name} takes {wanted}, got {sizes or 'none'}")
    values = {keyword: _KEYWORDS[keyword](keyword, value) for keyword, value in sizes.items()}
    if values.get("long", math.inf) <= values.get("short", 0):
        raise ValueError(f"long must be more than short in a {name}, got {sizes}")

    places = [float(Fraction(place)) for _, _, place in legs]
    levels = _checked(name, strikes, int(max(places)))
    rows = []
    for (size, kind, _), place in zip(legs, places, strict=True):
        word = size.lstrip("-")
        quantity = (-1 if word != size else 1) * (values[word] if word in values else int(word))
        rows.append((quantity, kind, np.interp(place, range(1, len(levels) + 1), levels)))
    return portfolio(rows)


def _checked(name: str, strikes: tuple[float, ...], count: int) -> list[float]:
    if len(strikes) != count:
        raise ValueError(f"a {name} takes {count} strike{'s' * (count > 1)}, got {strikes}")
    levels = [checks.PRICE_LEVEL.number(f"strike {n}", k) for n, k in enumerate(strikes, 1)]
    for n in range(1, count):
        if n < _RECIPES[name].rising and levels[n] <= levels[n - 1]:
            raise ValueError(
                f"strike {n + 1} of a {name} must be above strike {n}, got {levels[n]:g} after "
                f"{levels[n - 1]:g}"
            )
        if levels[n] in levels[:n]:
            raise ValueError(
                f"strike {n + 1} of a {name} must differ from the others, got {strikes}"
            )
    return levels
