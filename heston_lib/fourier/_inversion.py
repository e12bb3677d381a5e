"""The density of X = ln(S_T / F_T) and the variance expected given X, on the engine's contours."""

import math
from typing import NamedTuple

import numpy as np

from heston_lib._core.options import Options
from heston_lib._core.types import Floats
from heston_lib.fourier._engine.contour import contour_for, far_slope, nodes_on
from heston_lib.models import Model
from heston_lib.models._riccati import tilted_variance


class Inversion(NamedTuple):
    """Where the model cannot reach a strike, its density is 0 and its variance NaN."""

    density: Floats
    variance: Floats


def invert(model: Model, options: Options) -> Inversion:
    """At each option's strike and maturity."""
    out, log_strikes = np.empty((2, options.strike.size)), options.log_strike
    for maturity, positions in options.by_maturity():
        slope = far_slope(model._periods, maturity)
        for i in positions:
            found = _invert_at(model._periods, maturity, slope, log_strikes[i])
            if found is None:
                raise ValueError(
                    f"the density at {options.describe(i)} cannot be resolved: the price is too "
                    f"close to certain under {model}"
                )
            out[:, i] = found
    return Inversion(*out)


def _invert_at(
    periods: Floats, maturity: float, slope: complex, k: float
) -> tuple[float, float] | None:
    contour = contour_for(periods, maturity, slope, k)
    if math.isinf(contour.order):
        return 0.0, math.nan
    for spacing in 0.04 / 2.0 ** np.arange(6):
        count = math.ceil(contour.length / spacing) + 1
        offsets, weights, logs = nodes_on(periods, maturity, contour, spacing, count)
        peak = logs[0].real
        terms = weights * np.exp(logs - peak - 1j * offsets * k)
        total, mass = terms.sum().real, np.abs(terms).sum()
        gap = abs(2 * terms[::2].sum().real - total) + abs(terms[-1])
        if gap < (1e-9 + 1e-15 * abs(contour.order * k)) * mass and total > 1e-13 * mass:
            variances = tilted_variance(periods, maturity, offsets - 1j * contour.order)
            density = total / math.pi * math.exp(peak - contour.order * k)
            return density, (terms * variances).sum().real / total
    return None
