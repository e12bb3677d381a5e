"""Running means, variances and covariances, from which a price and its error follow."""

from typing import NamedTuple

import numpy as np

from heston_lib._core.jit import compiled, inlined
from heston_lib._core.types import Floats


class Moments(NamedTuple):
    """Of several payoffs and one control. Sums are about the means, so that nothing cancels."""

    size: int
    mean: Floats
    squares: Floats
    products: Floats  # with the control
    control_mean: float
    control_squares: float

    def plus(self, other: "Moments") -> "Moments":
        """The same payoffs on further paths (Chan, Golub and LeVeque, 1983)."""
        size = self.size + other.size
        share = other.size / size
        gap, control_gap = other.mean - self.mean, other.control_mean - self.control_mean
        return Moments(
            size,
            self.mean + share * gap,
            self.squares + other.squares + self.size * share * gap * gap,
            self.products + other.products + self.size * share * gap * control_gap,
            self.control_mean + share * control_gap,
            self.control_squares + other.control_squares + self.size * share * control_gap**2,
        )

    def estimate(self, control_expectation: float | None) -> tuple[Floats, Floats]:
        """The means and their standard errors, after regression on the control if one is known."""
        varies = self.control_squares > self.size * (1e-14 * self.control_mean) ** 2
        if control_expectation is None or not varies:
            return self.mean, np.sqrt(self.squares / (self.size - 1) / self.size)
        slope, miss = self.products / self.control_squares, self.control_mean - control_expectation
        residual = np.maximum(self.squares - slope * self.products, 0.0) / (self.size - 2)
        leverage = 1 / self.size + miss**2 / self.control_squares
        return self.mean - slope * miss, np.sqrt(residual * leverage)


@compiled
def measure(
    values: Floats, left: int, signs: Floats, strikes: Floats, control: Floats, paired: bool
) -> tuple[int, Floats, Floats, Floats, float, float]:
    """The fields of `Moments`, for each row of `values`, or for options on its last row.

    The paths are the columns from `left` on, one for each entry of `control`.
    Options are meant if there are `strikes`; `signs` is 1 for a call and -1 for a put.
    """
    count = strikes.size or values.shape[0]
    means, squares, products = np.empty(count), np.empty(count), np.empty(count)
    controls, row = control.copy(), np.empty(control.size)
    size, control_mean = _centre(controls, paired)
    for n in range(count):
        for path in range(row.size):
            if strikes.size:
                row[path] = max(signs[n] * (values[-1, left + path] - strikes[n]), 0.0)
            else:
                row[path] = values[n, left + path]
        means[n] = _centre(row, paired)[1]
        squares[n], products[n] = _dots(row, controls, size)
    return size, means, squares, products, control_mean, _dots(controls, controls, size)[0]


@inlined
def _centre(row: Floats, paired: bool) -> tuple[int, float]:
    """Subtract the mean. Mirrored paths are not independent, so each pair becomes one sample."""
    size, total = row.size // 2 if paired else row.size, 0.0
    for n in range(size):
        sample = 0.5 * (row[2 * n] + row[2 * n + 1]) if paired else row[n]
        row[n] = sample
        total += sample
    for n in range(size):
        row[n] -= total / size
    return size, total / size


@inlined
def _dots(row: Floats, other: Floats, size: int) -> tuple[float, float]:
    """Not by BLAS, whose sums depend on its thread count."""
    square = product = 0.0
    for n in range(size):
        square, product = square + row[n] * row[n], product + row[n] * other[n]
    return square, product
