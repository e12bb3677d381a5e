"""Spot, forwards and discount factors."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heston_lib._core import checks
from heston_lib._core.types import FloatOrArray

_RATE = checks.Range(-10.0, 10.0, "a decimal from -10 to 10 (3% is 0.03)")
_MAX_EXPONENT = 100.0


@dataclass(frozen=True, kw_only=True)
class Market:
    """Today's price of the underlying, and the rates that carry it forward.

    Parameters
    ----------
    spot : float
        Price of the underlying.
    rate, dividend : float, default 0
        Interest rate and dividend yield a year, continuously compounded, as decimals.

    Examples
    --------
    >>> round(hl.Market(spot=100, rate=0.03, dividend=0.01).forward(2.0), 4)
    104.0811
    """

    spot: float
    rate: float = 0.0
    dividend: float = 0.0

    def __post_init__(self) -> None:
        for name, allowed in (("spot", checks.PRICE_LEVEL), ("rate", _RATE), ("dividend", _RATE)):
            object.__setattr__(self, name, allowed.number(name, getattr(self, name)))

    def forward(self, maturity: ArrayLike) -> FloatOrArray:
        """The price agreed today for delivery in `maturity` years."""
        return self.spot * self._compound(self.rate - self.dividend, maturity)

    def discount(self, maturity: ArrayLike) -> FloatOrArray:
        """Today's value of 1 paid in `maturity` years."""
        return self._compound(-self.rate, maturity)

    def _compound(self, rate: float, maturity: ArrayLike) -> FloatOrArray:
        if isinstance(maturity, float | int):
            self._check_growth(rate, longest := checks.MATURITY.number("maturity", maturity))
            return math.exp(rate * longest)
        years = checks.MATURITY.array("maturity", maturity)
        self._check_growth(rate, years.max(initial=0.0))
        return checks.unwrap(np.exp(rate * years))

    def _check_growth(self, rate: float, years: float) -> None:
        if abs(rate) * years > _MAX_EXPONENT:
            raise ValueError(
                f"maturity must be at most {_MAX_EXPONENT / abs(rate):g} years with rate "
                f"{self.rate:g} and dividend {self.dividend:g} (3% is 0.03), got {years:g}"
            )
