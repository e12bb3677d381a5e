"""Running means, variances and covariances, from which a price and its error follow."""

from typing import NamedTuple

import numpy as np

from heston_lib._core.types import Floats


class Moments(NamedTuple):
    """Of several payoffs and one control. Sums are about the means, so that nothing cancels."""

    size: int
    mean: Floats
    squares: Floats
    products: Floats  # with the control
    control_mean: float
    control_squares: float

    @classmethod
    def of(cls, values: Floats, control: Floats) -> "Moments":
        """`values` has a row for each payoff. No BLAS: its sums depend on its thread count."""
        mean, control_mean = values.mean(axis=1), float(control.mean())
        gaps, control_gaps = values - mean[:, None], control - control_mean
        squares, products = (gaps * gaps).sum(axis=1), (gaps * control_gaps).sum(axis=1)
        control_squares = float((control_gaps * control_gaps).sum())
        return cls(control.size, mean, squares, products, control_mean, control_squares)

    @classmethod
    def side_by_side(cls, parts: list["Moments"]) -> "Moments":
        """Several sets of payoffs on the same paths, as one."""
        return parts[0]._replace(
            mean=np.concatenate([part.mean for part in parts]),
            squares=np.concatenate([part.squares for part in parts]),
            products=np.concatenate([part.products for part in parts]),
        )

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
