"""The one loop that runs every scheme, for any number of factors and periods."""

import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from heston_lib._core.jit import specialised
from heston_lib._core.simd import exp
from heston_lib._core.types import Floats, Positions
from heston_lib.simulation._random import Word, draw
from heston_lib.simulation._schemes import LOG, MILSTEIN
from heston_lib.simulation._schemes.step import Move, interval, repaired

# Paths move in blocks that fit the fastest cache. A short block is padded: the leftovers of a
# vector loop run as scalar code, which may round differently.
BLOCK = 256

_step: Any = None  # each compiled copy of `_drive` has a scheme here
_specialise, _lock = cache(specialised), threading.Lock()


def driver(step: Callable[..., Move]) -> Callable[..., tuple[int, int, int]]:
    with _lock:
        return _specialise(_drive, "_step", step)


def _drive(
    table: Floats,
    starts: Floats,
    rows: Positions,
    forwards: Floats,
    seed: Word,
    antithetic: bool,
    price_step: int,
    weight: float,
    mirror: float,
    debt_kept: float,
    first: int,
    count: int,
    spot: Floats,
    variance: Floats,
    column: int,
) -> tuple[int, int, int]:
    """Write `count` paths into `spot` and `variance`, from `column` on. `Plan` names the rest.

    Returns how many variances went negative, how many prices did, and how many paths overflowed.
    """
    numbers, places = np.empty((7, BLOCK)), np.empty(BLOCK, np.intp)
    u, z, w = numbers[0], numbers[1], numbers[2]
    drift, shock, level = np.zeros(BLOCK), np.zeros(BLOCK), np.empty(BLOCK)
    states, negatives = np.empty((starts.size, BLOCK)), np.empty(BLOCK)
    ratio = np.empty(BLOCK)
    negative_count = ruined = broken = 0

    for done in range(0, count, BLOCK):
        used, left = min(BLOCK, count - done), column + done
        for lane in range(BLOCK):
            level[lane], negatives[lane] = 0.0 if price_step == LOG else 1.0, 0.0
            for factor in range(starts.size):
                states[factor, lane] = starts[factor]

        for n in range(table.shape[0]):
            for factor in range(starts.size):
                draw(seed, first + done, n, factor, antithetic, numbers, places)
                p, state = table[n, factor], states[factor]
                over = interval(p[0], p[1], p[2], p[3], p[4], weight, mirror)
                for lane in range(BLOCK):
                    old = state[lane]  # negative only under full truncation
                    new, own_drift, own_shock = _step(
                        max(old, 0.0), u[lane], z[lane], w[lane], over
                    )
                    new += min(old, 0.0)
                    negatives[lane] += 1.0 if new < 0.0 else 0.0
                    state[lane] = repaired(new, over) + debt_kept * min(new, 0.0)
                    drift[lane] += own_drift
                    shock[lane] += own_shock

            if price_step == LOG:
                for lane in range(BLOCK):
                    level[lane] += drift[lane] + shock[lane]
                    drift[lane] = shock[lane] = 0.0
            else:
                for lane in range(BLOCK):
                    bend = drift[lane] + 0.5 * shock[lane] ** 2 if price_step == MILSTEIN else 0.0
                    level[lane] *= max(1.0 + shock[lane] + bend, 0.0)
                    drift[lane] = shock[lane] = 0.0

            row = rows[n]
            if row >= 0:
                for lane in range(BLOCK):
                    ratio[lane] = exp(level[lane]) if price_step == LOG else level[lane]
                spots = spot[row, left:]
                for lane in range(used):
                    spots[lane] = forwards[row] * ratio[lane]
                for factor in range(starts.size):
                    variances = variance[factor, row, left:]
                    for lane in range(used):
                        variances[lane] = max(states[factor, lane], 0.0)

        for lane in range(used):
            negative_count += int(negatives[lane])
            ruined += price_step != LOG and level[lane] == 0.0
            total = level[lane]
            for factor in range(starts.size):
                total += states[factor, lane]
            broken += not (np.isfinite(total) and ratio[lane] < 1e100)
    return negative_count, ruined, broken
