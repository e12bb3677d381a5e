"""Discount factors, from a quoted rate or from a table."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy

from heston_lib._core import checks
from heston_lib.desk import _dates, _tables
from heston_lib.desk._dates import Date, When

_PERIODS = {"annual": 1, "semiannual": 2, "quarterly": 4, "monthly": 12}
_INTERPOLATIONS = "exponential", "linear", "cubic_spline", "linear_spot_rates"
_MOMENT = 1e-7  # years


class Accrual(NamedTuple):
    """Minus the logarithm of a discount factor, and its slopes."""

    total: float
    by_time: float  # the forward rate at expiry
    by_rate: float  # the rate as it is quoted


Accruing = Callable[[When], Accrual]


@dataclass(frozen=True)
class Rate:
    """One rate for all maturities, as a decimal.

    Parameters
    ----------
    basis : {"annual", "semiannual", "quarterly", "monthly", "continuous", "simple"}
    day_count : {"actual/365", "actual/360", "actual/actual", "30/360", "30E/360"}
        The last three follow ISDA, and need dates: they take a number of years as it stands.
    """

    value: float
    _: KW_ONLY
    basis: str = "annual"
    day_count: str = "actual/365"

    def __post_init__(self) -> None:
        allowed = checks.Range(-0.99, 10.0, "a decimal from -0.99 to 10 (3% is 0.03)")
        object.__setattr__(self, "value", allowed.number("a rate", self.value))
        checks.choice("basis", self.basis, (*_PERIODS, "continuous", "simple"))
        checks.choice("day_count", self.day_count, _dates.DAY_COUNTS)

    def _from(self, today: Date | None) -> Accruing:
        def accrual(expiry: When) -> Accrual:
            span = _dates.years(today, expiry, self.day_count)
            pace = span / _dates.years(today, expiry)
            if self.basis == "continuous":
                return Accrual(self.value * span, self.value * pace, span)
            if self.basis == "simple":
                growth = checks.POSITIVE.number("1 + rate x time", 1 + self.value * span)
                return Accrual(math.log(growth), self.value * pace / growth, span / growth)
            step = self.value / _PERIODS[self.basis]
            continuous = _PERIODS[self.basis] * math.log1p(step)
            return Accrual(continuous * span, continuous * pace, span / (1 + step))

        return accrual


@dataclass(frozen=True)
class DiscountTable:
    """Discount factors at increasing dates, or years. The table is not extrapolated.

    Parameters
    ----------
    rows : table of (date, factor)
        A row for the value date may be left out. If it is given, its factor must be 1.
    interpolation : {"exponential", "linear", "cubic_spline", "linear_spot_rates"}
        Linear in the factor's logarithm, linear in the factor, a natural spline through the
        factors, or linear in the annually compounded zero rate.
    """

    rows: Any
    _: KW_ONLY
    interpolation: str = "exponential"

    def __post_init__(self) -> None:
        checks.choice("interpolation", self.interpolation, _INTERPOLATIONS)

        def parse(date: Any, factor: Any) -> tuple[When, float]:
            return _dates.when("the date", date), checks.POSITIVE.number("the factor", factor)

        rows = _tables.read("the discount table", self.rows, (2,), parse)
        object.__setattr__(self, "rows", tuple(rows))

    def _from(self, today: Date | None) -> Accruing:
        def parse(date: When, factor: float) -> tuple[float, float]:
            time = _dates.years(today, date)
            if time < 0 or (time == 0 and factor != 1):
                raise ValueError(
                    f"the table must start from 1 at the value date, got {date}, {factor}"
                )
            return time, factor

        rows = _tables.read("the discount table", self.rows, (2,), parse)
        _tables.require_increasing("the discount table", "years", [time for time, _ in rows])
        times, factors = np.transpose([(0.0, 1.0)] + [row for row in rows if row[0] > 0])
        if times.size == 1:
            raise ValueError("the discount table must have a row after the value date")
        discount = self._interpolant(times, factors)

        def accrual(expiry: When) -> Accrual:
            time = _dates.years(today, expiry)
            if time > times[-1]:
                raise ValueError(f"{expiry} is after the discount table's end, {self.rows[-1][0]}")
            step = min(_MOMENT, time)
            now, before = (
                -math.log(checks.POSITIVE.number("the interpolated factor", float(discount(t))))
                for t in (time, time - step)
            )
            return Accrual(now, (now - before) / step, time * math.exp(-now / time))

        return accrual

    def _interpolant(self, times: Any, factors: Any) -> Callable[[float], Any]:
        if self.interpolation == "cubic_spline":
            return scipy.interpolate.CubicSpline(times, factors, bc_type="natural")
        if self.interpolation == "linear":
            return lambda t: np.interp(t, times, factors)
        logs = np.log(factors)
        if self.interpolation == "exponential":
            return lambda t: np.exp(np.interp(t, times, logs))
        growths = np.exp(-logs[1:] / times[1:])
        return lambda t: np.interp(t, times[1:], growths) ** -t
