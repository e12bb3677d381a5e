"""Read a chain of options."""

import itertools
import os
from pathlib import Path
from typing import Any

import numpy as np

from heston_lib._core import checks
from heston_lib.quotes._cells import Cells
from heston_lib.quotes._columns import VALUE_ROLES
from heston_lib.quotes._context import read_titles
from heston_lib.quotes._dates import Calendar
from heston_lib.quotes._layouts import Long, header_score, to_long
from heston_lib.quotes._maturities import Clock, Given
from heston_lib.quotes._numbers import decimal_mark
from heston_lib.quotes._parity import Pairs, build_market, find_pairs
from heston_lib.quotes._quotes import Quotes
from heston_lib.quotes._screen import Screen
from heston_lib.quotes._sources import read_rows


def read_quotes(
    source: Any,
    *,
    spot: float | None = None,
    date: Any = None,
    expiry: Any = None,
    rate: Any = None,
    dividend: Any = None,
    kind: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    time_unit: str | None = None,
    vol_unit: str | None = None,
    sheet: str | None = None,
) -> Quotes:
    """Read option quotes for one underlying and one day.

    The source may be a long table, calls beside puts, or a strike-by-expiry matrix. Nothing is
    lost silently: see the result's `summary` and `dropped`. Where the source is ambiguous, the
    error names the keyword that settles it.

    Parameters
    ----------
    source : path or DataFrame
        A text table or an .xlsx workbook, of at most 100 MB and 500,000 rows.
    spot : float, optional
        Overrides the source's own.
    date : date or str, optional
        The day of the quotes. In a source with several, it picks one.
    expiry : date or str, optional
        For a source whose rows do not give it.
    rate, dividend : float, Curve or list, optional
        Continuous rates, for the expiries where put-call parity does not give them. A list has one
        for each expiry, nearest first.
    kind : {"call", "put"}, optional
        For prices that the source does not label. It also says that a matrix holds prices.
    date_order : {"dmy", "mdy"}, optional
    decimal : {".", ","}, optional
    time_unit : {"days", "years"}, optional
    vol_unit : {"decimal", "percent"}, optional
    sheet : str, optional
        The worksheet, if several hold quotes.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"Strike": [90, 110], "Days": [73, 73], "IV": ["24%", "19%"]})
    >>> hl.read_quotes(table, spot=100).frame[["maturity", "kind", "implied_vol"]]
       maturity  kind  implied_vol
    0       0.2   put         0.24
    1       0.2  call         0.19
    """
    for name, value, allowed in (
        ("kind", kind, ("call", "put")),
        ("date_order", date_order, ("dmy", "mdy")),
        ("decimal", decimal, (".", ",")),
        ("time_unit", time_unit, ("days", "years")),
        ("vol_unit", vol_unit, ("decimal", "percent")),
    ):
        if value is not None:
            checks.choice(name, value, allowed)
    spot = None if spot is None else checks.PRICE_LEVEL.number("spot", spot)
    rows = read_rows(source, sheet, header_score)
    long = to_long(rows)
    _require_one_underlying(long)
    numeric = (*VALUE_ROLES, "strike", "spot", "days", "years", "time")
    decimal = decimal or decimal_mark(
        cell for role in numeric for cell in long.columns.get(role, [])
    )

    file_name = Path(source).stem if isinstance(source, str | os.PathLike) else ""
    calendar = Calendar(date_order, itertools.chain([file_name], *rows))
    titles = read_titles(long.titles, decimal)
    given = Given(calendar.keyword("date", date), calendar.keyword("expiry", expiry), time_unit)
    clock = Clock(long.columns, titles, file_name, calendar, given)
    other_dates = clock.other_dates()

    cells = Cells(long, decimal)
    cells.reasons[other_dates] = "another date"
    strike, maturity = cells.numbers("strike", required=True), clock.maturities(decimal)
    values = cells.values(kind, vol_unit)
    kinds = cells.kinds(kind, needed=set(values) != {"implied_vol"})
    screen = Screen(
        row=long.rows,
        strike=strike,
        maturity=maturity,
        kind=kinds,
        reason=cells.reasons.tolist(),
        **values,
    )
    if not isinstance(source, str | os.PathLike):
        screen.table["row"] -= 2  # a DataFrame's rows count from 0, below the header
    screen.drop(~screen.table.strike.between(1e-100, 1e100), "strike not above 0")
    screen.drop(screen.table.maturity <= 0, "expired")
    screen.drop(~(screen.table.maturity <= 100), "unreadable maturity")
    screen.drop_empty()
    screen.require_some()

    notes = clock.notes
    if spot is None:
        spot = cells.spot(screen.kept.index) or titles.spot
    pairs = find_pairs(screen.kept)
    if _in_thousandths(screen.kept.strike.median(), spot, pairs):
        screen.table["strike"] /= 1000
        pairs = find_pairs(screen.kept)
        notes.append("Strikes are taken as thousandths.")
    listed = screen.table.maturity[~other_dates & screen.table.maturity.between(0, 100, "right")]
    market, market_notes = build_market(pairs, np.unique(listed), spot, rate, dividend)
    screen.drop_out_of_bounds(market)
    screen.drop_in_the_money_twins()
    screen.drop_stale(market)
    screen.table = screen.table.sort_values(["maturity", "strike", "kind", "price"], kind="stable")
    return Quotes._from_screen(screen, market, notes + market_notes)


def _require_one_underlying(long: Long) -> None:
    tickers = sorted({cell.upper() for cell in long.columns.get("ticker", []) if cell})
    if len(tickers) > 1:
        raise ValueError(
            f"the quotes must be for one underlying, got {tickers[:5]}: split the table, and "
            "fit the parts with calibrate_many"
        )


def _in_thousandths(typical_strike: float, spot: float | None, pairs: dict[float, Pairs]) -> bool:
    if spot is not None:
        return bool(200 < typical_strike / spot < 5000)
    slopes = [pair.slope()[0] for pair in pairs.values() if pair.strike.size >= 3]
    return bool(slopes and 2e-4 < np.median(slopes) < 5e-3)
