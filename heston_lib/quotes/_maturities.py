"""Years to expiry, from whichever of dates, days, years or tenors a source gives."""

import datetime
import math
import re
from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from heston_lib._core.types import Flags, Floats
from heston_lib.quotes._context import Titles
from heston_lib.quotes._dates import Calendar, has_date
from heston_lib.quotes._layouts import TENOR
from heston_lib.quotes._numbers import parse_number

_DAYS_A_YEAR = 365
_TENOR_YEARS = {"d": 1 / _DAYS_A_YEAR, "w": 7 / _DAYS_A_YEAR, "m": 1 / 12, "y": 1.0}
# No listed option runs longer than this many years, so a larger number must be days.
_LONGEST = 30
# The options industry's symbol: root, expiry, call or put, strike.
SYMBOL = re.compile(r"(\d\d)([01]\d)([0-3]\d) ?([CP]) ?\d", re.IGNORECASE)


class Given(NamedTuple):
    date: datetime.date | None
    expiry: datetime.date | None
    time_unit: str | None


class Clock:
    """Works out the maturities of one source, and notes where it found what."""

    def __init__(
        self,
        columns: dict[str, list[str]],
        titles: Titles,
        name: str,
        calendar: Calendar,
        given: Given,
    ) -> None:
        self._columns, self._titles, self._name = columns, titles, name
        self._calendar, self._given = calendar, given
        self._parse = cache(calendar.parse)
        self._size = len(columns["strike"])
        self.notes: list[str] = []

    def other_dates(self) -> Flags:
        """The rows quoted on another day than the one asked for."""
        quoted, wanted = self._quote_dates(), self._given.date
        found = sorted(set(quoted) - {None})  # type: ignore[type-var]
        span = f"{len(found)} quote dates, {found[0]} to {found[-1]}" if found else ""
        if wanted is None and len(found) > 1:
            raise ValueError(f"there are {span}: choose one with date=")
        if wanted is not None and found and wanted not in found:
            raise ValueError(f"date must be among the source's {span}, got {wanted}")
        return np.array([wanted is not None and day not in (None, wanted) for day in quoted])

    def maturities(self, decimal: str) -> Floats:
        """NaN where a row's own is unreadable."""
        columns = self._columns
        dated = next(
            (
                columns[role]
                for role in ("expiry", "time", "days")
                if any(map(has_date, columns.get(role, [])[:50]))
            ),
            None,
        )
        timed: str | None = next(
            (
                role
                for role in ("days", "years", "time")
                if role in columns and columns[role] is not dated
            ),
            None,
        )
        if dated is None and "expiry" in columns:
            is_serial = any(map(self._parse, columns["expiry"][:50]))
            dated, timed = (columns["expiry"], timed) if is_serial else (None, timed or "expiry")
        if timed is not None and self._given.date is None:
            return self._from_times(timed, decimal)
        expiries = self._expiries(dated)
        if expiries is None and timed is not None:
            return self._from_times(timed, decimal)
        expiries = expiries or [self._lone_expiry()] * self._size
        today = self._today(min(filter(None, expiries), default=datetime.date.max))
        return np.array(
            [(day - today).days / _DAYS_A_YEAR if day else math.nan for day in expiries]
        )

    def _quote_dates(self) -> list[datetime.date | None]:
        return [self._parse(cell) for cell in self._columns.get("date", [""] * self._size)]

    def _expiries(self, cells: list[str] | None) -> list[datetime.date | None] | None:
        """A symbol's date comes first, since it is never ambiguous."""
        symbols = [SYMBOL.search(cell) for cell in self._columns.get("symbol", [""] * self._size)]
        if cells is None and not any(symbols):
            return None
        texts = (
            f"20{m[1]}-{m[2]}-{m[3]}" if m else cell
            for m, cell in zip(symbols, cells or [""] * self._size, strict=True)
        )
        return [self._parse(text) for text in texts]

    def _lone_expiry(self) -> datetime.date:
        if self._given.expiry is not None:
            return self._given.expiry
        if expiry := self._found(
            "expiry", "title", self._calendar.find_all(self._titles.expiry or ""), max
        ):
            return expiry
        later = (
            day
            for day in self._calendar.find_all(self._name)
            if self._given.date is None or day > self._given.date
        )
        if expiry := self._found("expiry", "file's name", later, max):
            return expiry
        raise ValueError("the quotes do not say when they expire: give expiry=")

    def _today(self, first_expiry: datetime.date) -> datetime.date:
        if today := self._given.date or next(filter(None, self._quote_dates()), None):
            return today
        if today := self._found(
            "date", "title", self._calendar.find_all(self._titles.date or ""), min
        ):
            return today
        earlier = (day for day in self._calendar.find_all(self._name) if day < first_expiry)
        if today := self._found("date", "file's name", earlier, max):
            return today
        raise ValueError("the quotes do not say on which day they were taken: give date=")

    def _found(
        self,
        what: str,
        where: str,
        days: Iterable[datetime.date],
        pick: Callable[..., datetime.date | None],
    ) -> datetime.date | None:
        if day := pick(days, default=None):
            self.notes.append(f"The {what}, {day}, comes from the {where}.")
        return day

    def _from_times(self, role: str, decimal: str) -> Floats:
        cells = self._columns[role]
        values = np.array(list(map(cache(lambda cell: parse_number(cell, decimal)), cells)))
        unit = self._given.time_unit or (role if role in ("days", "years") else self._unit(values))
        years = values / _DAYS_A_YEAR if unit == "days" else values
        for i, tenor in enumerate(map(TENOR.fullmatch, cells)):
            if tenor:
                years[i] = float(tenor[1].replace(",", ".")) * _TENOR_YEARS[tenor[2].lower()]
        return years

    def _unit(self, values: Floats) -> str:
        known = values[np.isfinite(values)]
        if not known.size:
            return "years"
        if known.max() <= _LONGEST and (known == known.round()).all():
            raise ValueError(
                f"a maturity of {known.max():g} could be days or years: give time_unit='days' "
                "or time_unit='years'"
            )
        unit = "days" if known.max() > _LONGEST else "years"
        self.notes.append(f"Maturities are taken as {unit}.")
        return unit
