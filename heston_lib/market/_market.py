"""Spot, forwards and discount factors."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heston_lib._core import checks
from heston_lib._core.types import FloatOrArray
from heston_lib.market._curve import Curve

_RATE = checks.Range(-10.0, 10.0, "a decimal from -10 to 10 (3% is 0.03), or a Curve")
_MAX_EXPONENT = 100.0


@dataclass(frozen=True, kw_only=True)
class Market:
    """Today's price of the underlying, and the rates that carry it forward.

    Parameters
    ----------
    spot : float
        Price of the underlying.
    rate, dividend : float or Curve, default 0
        Interest rate and dividend yield a year, continuously compounded, as decimals.

    Examples
    --------
    >>> round(hl.Market(spot=100, rate=0.03, dividend=0.01).forward(2.0), 4)
    104.0811
    """

    spot: float
    rate: float | Curve = 0.0
    dividend: float | Curve = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "spot", checks.PRICE_LEVEL.number("spot", self.spot))
        for name in ("rate", "dividend"):
            if not isinstance(value := getattr(self, name), Curve):
                object.__setattr__(self, name, _RATE.number(name, value))

    def forward(self, maturity: ArrayLike) -> FloatOrArray:
        """The price agreed today for delivery in `maturity` years."""
        years = _years(maturity)
        rate, dividend = self._zero_rates(years)
        return self.spot * self._compound(rate - dividend, years)

    def discount(self, maturity: ArrayLike) -> FloatOrArray:
        """Today's value of 1 paid in `maturity` years."""
        years = _years(maturity)
        return self._compound(-self._zero_rates(years)[0], years)

    @property
    def _curves(self) -> dict[str, Curve]:
        both = {"rate": self.rate, "dividend": self.dividend}
        return {name: value for name, value in both.items() if isinstance(value, Curve)}

    @property
    def _first_change(self) -> float:
        return min((curve.times[0] for curve in self._curves.values()), default=math.inf)

    def _aged(self, years: float) -> "Market":
        curves: Any = {name: curve._aged(years) for name, curve in self._curves.items()}
        return replace(self, **curves)

    def _shifted(self, by: float) -> "Market":
        """With every zero rate moved."""
        if isinstance(self.rate, Curve):
            return replace(self, rate=replace(self.rate, rates=[r + by for r in self.rate.rates]))
        return replace(self, rate=self.rate + by)

    def _zero_rates(self, years: FloatOrArray) -> tuple[FloatOrArray, FloatOrArray]:
        rate, dividend = self.rate, self.dividend
        return (
            rate.zero_rate(years) if isinstance(rate, Curve) else rate,
            dividend.zero_rate(years) if isinstance(dividend, Curve) else dividend,
        )

    def _compound(self, rate: FloatOrArray, years: FloatOrArray) -> FloatOrArray:
        exponent = rate * years
        scalar = isinstance(exponent, float)
        if (abs(exponent) if scalar else np.abs(exponent).max(initial=0.0)) > _MAX_EXPONENT:
            raise ValueError(
                f"maturity must be at most {_MAX_EXPONENT / np.abs(rate).max():g} years with rate "
                f"{self.rate} and dividend {self.dividend} (3% is 0.03), got {np.max(years):g}"
            )
        return math.exp(exponent) if scalar else np.exp(exponent)


def _years(maturity: ArrayLike) -> FloatOrArray:
    """A float where one will do, since a single price must not pay for arrays."""
    if isinstance(maturity, float | int):
        return checks.MATURITY.number("maturity", maturity)
    return checks.unwrap(checks.MATURITY.array("maturity", maturity))
