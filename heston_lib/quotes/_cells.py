"""Turn the columns of text into values, noting each row that cannot be read."""

import math
from functools import cache
from typing import Any

import numpy as np

from heston_lib._core.types import Floats
from heston_lib.quotes._columns import KINDS, words
from heston_lib.quotes._layouts import Long
from heston_lib.quotes._maturities import SYMBOL
from heston_lib.quotes._numbers import is_missing, parse_number

# A median volatility below the first is a decimal, and above the second a percentage.
_SURELY_DECIMAL, _SURELY_PERCENT = 2.0, 4.0
# Volatilities in one matrix never span this ratio, and prices nearly always do.
_PRICE_SPREAD = 15


class Cells:
    def __init__(self, long: Long, decimal: str) -> None:
        self._long, self._columns = long, long.columns
        self._number = cache(lambda cell: parse_number(cell, decimal))
        self.reasons = np.full(len(long.rows), "", dtype=object)
        for i, surplus in enumerate(long.columns.get("surplus", [])):
            if surplus:
                self._blame(i, "more cells than the header", surplus)

    def numbers(self, role: str, *, required: bool = False) -> Floats:
        values = self._parsed(role)
        for i in np.flatnonzero(~np.isfinite(values)).tolist():
            cell, values[i] = self._columns[role][i], math.nan
            if required or not is_missing(cell):
                self._blame(i, f"unreadable {role}", cell)
        return values

    def values(self, kind: str | None, vol_unit: str | None) -> dict[str, Floats]:
        """The best on offer: bid and ask, a price, a volatility, or else the last trade."""
        if self._long.matrix and kind is not None:
            return {"price": self.numbers("implied_vol")}
        if self._has("bid") and self._has("ask"):
            return {"bid": self.numbers("bid"), "ask": self.numbers("ask")}
        labelled = kind is not None or "kind" in self._columns or "symbol" in self._columns
        found = {}
        if self._has("price") and (labelled or not self._has("implied_vol")):
            found["price"] = self.numbers("price")
        if self._has("implied_vol") and not (found and np.isfinite(found["price"]).all()):
            found["implied_vol"] = self._volatilities("implied_vol", vol_unit)
        if found:
            return found
        if self._has("last"):
            return {"price": self.numbers("last")}
        if self._has("vol"):
            return {"implied_vol": self._volatilities("vol", vol_unit)}
        raise ValueError(
            "there must be numbers above 0 in both bid and ask, or in a price or volatility column"
        )

    def kinds(self, default: str | None, *, needed: bool) -> list[str]:
        blank = [""] * len(self.reasons)
        labels, symbols = (self._columns.get(role, blank) for role in ("kind", "symbol"))
        named = cache(
            lambda label: next(
                (KINDS[w] for w in words(label) if w in KINDS and label.isascii()), ""
            )
        )
        found = [
            named(label) or (KINDS[match[4].lower()] if (match := SYMBOL.search(symbol)) else "")
            for label, symbol in zip(labels, symbols, strict=True)
        ]
        if not any(found):
            if needed and default is None:
                raise ValueError(
                    "the prices are not marked as calls or puts: give kind='call' or kind='put'"
                )
            return [default or ""] * len(found)
        for i, (kind, label) in enumerate(zip(found, labels, strict=True)):
            if not kind:
                self._blame(i, "unreadable kind", label)
        return found

    def spot(self, rows: Any) -> float | None:
        values = self._parsed("spot")[rows] if "spot" in self._columns else np.empty(0)
        return float(np.median(values[values > 0])) if (values > 0).any() else None

    def _parsed(self, role: str) -> Floats:
        return np.array([self._number(cell) for cell in self._columns[role]])

    def _has(self, role: str) -> bool:
        return any(self._number(cell) > 0 for cell in self._columns.get(role, []))

    def _blame(self, i: int, reason: str, cell: str) -> None:
        self.reasons[i] = self.reasons[i] or f"{reason}: {cell[:40]!r}"

    def _volatilities(self, role: str, unit: str | None) -> Floats:
        values = self.numbers(role)
        signed = np.array(["%" in cell for cell in self._columns[role]])
        bare = values[~signed & (values > 1e-3) & (self.reasons == "")]
        if unit is None and bare.size:
            low, typical, high = np.percentile(bare, [5, 50, 95])
            if self._long.matrix and high > _PRICE_SPREAD * low:
                raise ValueError(
                    f"the matrix runs from {low:g} to {high:g}, like prices: give kind='call' or "
                    "kind='put', or for volatilities vol_unit='percent' or vol_unit='decimal'"
                )
            if _SURELY_DECIMAL < typical < _SURELY_PERCENT and not self._long.percent:
                raise ValueError(
                    f"a volatility of {typical:g} could be {typical:g}% or {typical:.0%}: give "
                    "vol_unit='percent' or vol_unit='decimal'"
                )
            # A spreadsheet keeps 0.2 under a heading of "%" when it shows 20%.
            unit = "percent" if typical > _SURELY_DECIMAL else "decimal"
        return np.where(signed | (unit == "percent"), values / 100, values)
