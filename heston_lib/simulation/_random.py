"""Random numbers by Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).

The generator has no state: it scrambles a counter under a key. Our counter is the path, the step
and the variance factor, so a path's numbers do not depend on who computes it, or when.
"""

from typing import Any

import numpy as np

from heston_lib._core.jit import compiled, inlined
from heston_lib._core.simd import from_bits
from heston_lib._core.types import Floats, Positions
from heston_lib.simulation._normal import box_muller, inverse_normal

# Each 32-bit word is held in 64 bits, which is what the vector multiplication takes.
Word = Any
_LOW, _HALF = np.uint64(0xFFFFFFFF), np.uint64(32)
_MULTIPLIERS = np.uint64(0xD2511F53), np.uint64(0xCD9E8D57)
_KEY_STEPS = np.uint64(0x9E3779B9), np.uint64(0xBB67AE85)
_BITS_OF_ONE = 0x3FF0000000000000


@inlined
def philox(
    a: Word, b: Word, c: Word, d: Word, key: Word, other_key: Word
) -> tuple[Word, Word, Word, Word]:
    for _ in range(10):
        first, second = _MULTIPLIERS[0] * (a & _LOW), _MULTIPLIERS[1] * (c & _LOW)
        a, b, c, d = (second >> _HALF) ^ b ^ key, second, (first >> _HALF) ^ d ^ other_key, first
        key, other_key = key + _KEY_STEPS[0], other_key + _KEY_STEPS[1]
    return a & _LOW, b & _LOW, c & _LOW, d & _LOW


@inlined
def _uniform(high: Word, low: Word) -> float:
    """The centre of one of 2^52 equal cells, so that neither it nor 1 minus it is 0."""
    mantissa = np.int64(((high << _HALF) | low) >> np.uint64(12))
    return from_bits(mantissa | _BITS_OF_ONE) - (1.0 - 2.0**-53)


@compiled
def draw(
    seed: Word, first: int, step: int, factor: int, paired: bool, out: Floats, places: Positions
) -> None:
    """Fill the rows of `out`, which has a column for each path from `first` on.

    Row 0 is a uniform, row 1 its normal, and row 2 an independent normal. The other four and
    `places` are scratch. If `paired`, each odd path mirrors the one before it.
    """
    count, start = (out.shape[1] // 2, first // 2) if paired else (out.shape[1], first)
    row = 3 if paired else 0
    u, z, w, other = out[row, :count], out[row + 1, :count], out[row + 2, :count], out[6, :count]
    for lane in range(count):
        path = np.uint64(start + lane)
        a, b, c, d = philox(
            path, path >> _HALF, np.uint64(step), np.uint64(factor), seed, seed >> _HALF
        )
        u[lane], other[lane] = _uniform(a, b), _uniform(c, d)
    box_muller(other, w)
    inverse_normal(u, z, places, other)  # some schemes use u, and z must rise with it
    if paired:
        _mirror(u, out[0], 1.0)
        _mirror(z, out[1], 0.0)
        _mirror(w, out[2], 0.0)


@inlined
def _mirror(values: Floats, pairs: Floats, total: float) -> None:
    for n in range(values.size):
        value = values[n]
        pairs[np.uintp(2 * n)], pairs[np.uintp(2 * n + 1)] = value, total - value
