"""The factors by which each Greek multiplies the characteristic function."""

import numpy as np

from heston_lib._core.jit import compiled
from heston_lib._core.types import Complexes, Floats
from heston_lib.models._gradient import PARAMETERS, log_transform_gradient
from heston_lib.models._riccati import START


def greek_rows(periods: Floats) -> int:
    factors = int(np.count_nonzero(periods[:, START] == 0.0))
    return PARAMETERS * len(periods) + 3 + factors + factors * (factors + 1) // 2


@compiled
def multipliers(periods: Floats, maturity: float, z: Complexes, rows: int) -> Complexes:
    """The first `rows` of these, where there are as many as the parameters or `greek_rows`.

    With x = ln F they stand for: each parameter; a longer first period; d2/dx2 - d/dx; d/dx with
    each factor's v0; each pair of v0's; and d/dk, on a price over sqrt(F K). Only the last is not
    zero at the poles z = 0 and z = -i.
    """
    out = log_transform_gradient(periods, maturity, z, rows)
    row = PARAMETERS * len(periods) + 1
    if rows < row:
        return out
    for j in range(z.size):
        out[row, j], out[rows - 1, j] = -z[j] * (z[j] + 1j), 0.5 - 1j * z[j]
    starts = PARAMETERS * np.flatnonzero(periods[:, START] == 0.0)
    for first in starts:
        row += 1
        for j in range(z.size):
            out[row, j] = 1j * z[j] * out[first, j]
    for n, first in enumerate(starts):
        for second in starts[n:]:
            row += 1
            for j in range(z.size):
                out[row, j] = out[first, j] * out[second, j]
    return out
