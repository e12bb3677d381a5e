"""Forwards and discount factors from put-call parity: call - put = discount (forward - strike)."""

import math
from typing import Any, NamedTuple

import numpy as np
import scipy

from heston_lib._core import checks
from heston_lib._core.types import Floats
from heston_lib.market import Curve, Market

_NEAREST = 60
# A slope counts only if it measures the rate this well and gives a believable one. Early exercise
# can steepen it into a rate well below zero.
_RATE_ERROR, _BELIEVABLE = 0.01, (-0.015, 0.6)


class Pairs(NamedTuple):
    """The call less the put at the strikes of one expiry that are nearest the money."""

    strike: Floats
    gap: Floats

    def slope(self) -> tuple[float, float]:
        """The discount factor and its standard error, with outliers left out."""
        if self.strike.size < 3:
            return math.nan, math.inf
        slope, level = scipy.stats.siegelslopes(self.gap, self.strike)
        misses = np.abs(self.gap - level - slope * self.strike)
        close = misses <= 4.5 * np.median(misses) + 1e-9 * self.strike
        close |= np.count_nonzero(close) < 3
        line = scipy.stats.linregress(self.strike[close], self.gap[close])
        return -line.slope, line.stderr

    def forward(self, discount: float) -> float:
        return float(np.median(self.strike + self.gap / discount))


def find_pairs(kept: Any) -> dict[float, Pairs]:
    """For each maturity that has a call and a put priced at one strike."""
    priced = kept.dropna(subset="price")
    calls, puts = (
        priced[priced.kind == kind].groupby(["maturity", "strike"]).price.mean()
        for kind in ("call", "put")
    )
    pairs = {}
    for years, gaps in (calls - puts).dropna().groupby(level="maturity"):
        nearest = gaps.loc[gaps.abs().nsmallest(_NEAREST).index].sort_index()
        pairs[years] = Pairs(
            nearest.index.get_level_values("strike").to_numpy(), nearest.to_numpy()
        )
    return pairs


def build_market(
    pairs: dict[float, Pairs], maturities: Floats, spot: float | None, rate: Any, dividend: Any
) -> tuple[Market, list[str]]:
    """Parity where it speaks. Elsewhere the rates given, or else those of the other expiries."""
    given = Market(
        spot=1.0 if spot is None else spot,
        rate=_per_expiry("rate", rate, maturities),
        dividend=_per_expiry("dividend", dividend, maturities),
    )
    notes = []
    rates = {years: r for years, pair in pairs.items() if (r := _rate(pair, years)) is not None}
    if rates:
        notes.append(f"Discount factors come from put-call parity at {_share(rates, maturities)}.")
    elif rate is None:
        notes.append("No rate was given or implied: it is taken as 0.")
    rate_curve = _merge(rates, given.rate, maturities, fill=rate is not None)
    discount = Market(spot=1.0, rate=rate_curve).discount

    forwards = {years: pair.forward(discount(years)) for years, pair in pairs.items()}
    if wrong := [years for years, forward in forwards.items() if forward <= 0]:
        raise ValueError(
            f"put-call parity gives a forward below 0 at maturity {wrong[0]:g}: check the "
            "prices and kinds"
        )
    if spot is None:
        if not forwards:
            raise ValueError("the quotes do not say the price of the underlying: give spot=")
        first = min(forwards)
        spot = forwards[first] / Market(spot=1.0, rate=rate_curve, dividend=given.dividend).forward(
            first
        )
        notes.append(f"No spot was given: {spot:g} comes from the first forward.")
    dividends = {
        years: -math.log(forward * discount(years) / spot) / years
        for years, forward in forwards.items()
    }
    if forwards:
        notes.append(f"Forwards come from put-call parity at {_share(forwards, maturities)}.")
    elif dividend is None:
        notes.append("No dividend was given or implied: it is taken as 0.")
    dividend_curve = _merge(dividends, given.dividend, maturities, fill=dividend is not None)
    return Market(spot=spot, rate=rate_curve, dividend=dividend_curve), notes


def _rate(pair: Pairs, years: float) -> float | None:
    discount, error = pair.slope()
    if not (discount > 0 and error < _RATE_ERROR * years * discount):
        return None
    rate = -math.log(discount) / years
    return rate if _BELIEVABLE[0] < rate < _BELIEVABLE[1] else None


def _per_expiry(name: str, value: Any, maturities: Floats) -> float | Curve:
    if value is None or isinstance(value, Curve) or np.ndim(value) == 0:
        return 0.0 if value is None else value
    rates = checks.FINITE.array(name, value)
    if rates.shape != maturities.shape:
        raise ValueError(
            f"{name} must be one number, or one for each of the {maturities.size} expiries, got "
            f"{rates.size}"
        )
    return Curve(times=maturities.tolist(), rates=rates.tolist())


def _merge(
    implied: dict[float, float], given: float | Curve, maturities: Floats, fill: bool
) -> float | Curve:
    if not implied:
        return given
    if fill:
        others = given.zero_rate(maturities) if isinstance(given, Curve) else given + 0 * maturities
        implied = dict(zip(maturities.tolist(), others.tolist(), strict=True)) | implied
    return Curve(times=sorted(implied), rates=[implied[years] for years in sorted(implied)])


def _share(found: dict[float, float], maturities: Floats) -> str:
    return f"{len(found)} of {maturities.size} {'expiry' if maturities.size == 1 else 'expiries'}"
