import datetime
import pickle

import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from heston_lib import desk

DAY_COUNTS = {
    "actual/365": ql.Actual365Fixed(),
    "actual/360": ql.Actual360(),
    "actual/actual": ql.ActualActual(ql.ActualActual.ISDA),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
}
BASES = {
    "annual": (ql.Compounded, ql.Annual),
    "semiannual": (ql.Compounded, ql.Semiannual),
    "quarterly": (ql.Compounded, ql.Quarterly),
    "monthly": (ql.Compounded, ql.Monthly),
    "continuous": (ql.Continuous, ql.Annual),
    "simple": (ql.Simple, ql.Annual),
}
ROWS = [("2007-07-01", 0.98), ("2008-01-01", 0.95), ("2010-01-01", 0.84)]


def discount(rate, expiry, date="2007-01-01"):
    today = desk.Snapshot(spot=1, date=date, rate=rate)
    return today.market(expiry).discount(today.years(expiry))


@pytest.mark.parametrize("day_count", DAY_COUNTS)
@pytest.mark.parametrize("basis", BASES)
def test_rates_against_quantlib(basis, day_count):
    theirs = ql.InterestRate(0.06, DAY_COUNTS[day_count], *BASES[basis])
    for dates in (
        ("2007-01-31", "2008-03-31"),
        ("2008-02-29", "2011-08-31"),
        ("2011-12-30", "2012-01-31"),
    ):
        found = discount(desk.Rate(0.06, basis=basis, day_count=day_count), dates[1], dates[0])
        assert found == pytest.approx(
            theirs.discountFactor(*map(ql.DateParser.parseISO, dates)), 1e-14
        )


@pytest.mark.parametrize(
    ("interpolation", "peer"),
    [
        ("exponential", ql.LogLinearInterpolation),
        ("linear", ql.LinearInterpolation),
        ("cubic_spline", ql.CubicNaturalSpline),
    ],
)
def test_tables_against_quantlib(interpolation, peer):
    times, factors = ql.Array([0, 181 / 365, 1, 1096 / 365]), ql.Array([1, 0.98, 0.95, 0.84])
    theirs, table = peer(times, factors), desk.DiscountTable(ROWS, interpolation=interpolation)
    for years in (0.1, 0.7, 1, 2.5):
        assert discount(table, years) == pytest.approx(theirs(years), rel=1e-13)


def test_linear_spot_rates():
    table = desk.DiscountTable(
        [(0, 1), (1, 1 / 1.02), (3, 1.06**-3)], interpolation="linear_spot_rates"
    )
    assert [discount(table, t) for t in (0.5, 2)] == pytest.approx([1.02**-0.5, 1.04**-2])


@pytest.mark.parametrize(
    "expiry",
    [
        1,
        "2008-01-01",
        "1-Jan-2008",
        datetime.date(2008, 1, 1),
        pd.Timestamp(2008, 1, 1, 16),
        np.datetime64("2008-01-01"),
    ],
)
def test_ways_to_give_an_expiry(expiry):
    assert discount(0.05, expiry) == pytest.approx(1 / 1.05)


def test_a_snapshot_can_go_to_another_process():
    today = desk.Snapshot(spot=1, date="2007-01-01", rate=desk.DiscountTable(ROWS))
    assert pickle.loads(pickle.dumps(today)).market(0.7) == today.market(0.7)


@pytest.mark.parametrize(
    ("rows", "expiry", "message"),
    [
        ([*ROWS, ("2011-01-01", 0)], 1, "row 4 of the discount table: the factor must be"),
        (ROWS[::-1], 1, "row 2 of the discount table: the years must increase"),
        ([("2006-01-01", 1.1), *ROWS], 1, "row 1 .* start from 1 at the value date"),
        ([("2007-02-30", 0.9)], 1, "row 1 .* must be a date"),
        ([("03/04/2007", 0.9)], 1, "row 1 .* must be a date"),
        ([(1, 0.9, 2)], 1, "row 1 .* must have 2 cells"),
        ([], 1, "from 1 to 100,000 rows"),
        (0.9, 1, "must be a list of rows"),
        (ROWS, 4, "after the discount table's end, 2010-01-01"),
        (ROWS, "2006-12-31", "expiry must be after the value date, 2007-01-01"),
    ],
)
def test_bad_input(rows, expiry, message):
    with pytest.raises(ValueError, match=message):
        discount(desk.DiscountTable(rows), expiry)


def test_dates_need_a_value_date():
    with pytest.raises(ValueError, match="the snapshot must have a date"):
        discount(0.05, "2008-01-01", date=None)
