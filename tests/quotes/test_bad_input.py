"""Bad quotes are dropped with a reason; bad or unclear sources are refused with one."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import heston_lib as hl
from tests.cases import MARKET
from tests.quotes.chain import long_table

HEAD = "strike,days,iv\n"


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"bid": 0}, "zero bid"),
        ({"bid": "-"}, "zero bid"),
        ({"ask": "N/A"}, "no ask"),
        ({"bid": "", "ask": ""}, "no quote"),
        ({"bid": 90, "ask": 80}, "crossed market"),
        ({"bid": 9998, "ask": 9999}, "price outside the no-arbitrage bounds"),
        ({"bid": 300, "ask": 301}, "stale, allowing arbitrage against its neighbours"),
        ({"bid": 0.5, "ask": 0.6}, "stale, allowing arbitrage against its neighbours"),
        ({"bid": "about 3"}, "unreadable bid: 'about 3'"),
        ({"strike": "Total"}, "unreadable strike: 'Total'"),
        ({"strike": -5}, "strike not above 0"),
        ({"type": "future"}, "unreadable kind: 'future'"),
        ({"expiry": "2025-02-30"}, "unreadable maturity"),
        ({"expiry": "2025-03-04"}, "expired"),
    ],
)
def test_each_bad_quote_is_dropped_with_its_reason(changes, reason):
    table, row = long_table().astype(object), 17
    assert (table.strike[row], table.type[row]) == (2200, "put")
    table.loc[row, list(changes)] = list(changes.values())
    quotes = hl.read_quotes(table)
    assert quotes.dropped.set_index("row").reason[row] == reason
    assert len(quotes) + len(quotes.dropped) == len(table)
    assert len(quotes) >= 20
    assert f"1  {reason.partition(':')[0]}" in quotes.summary()


def test_placeholders_and_slipped_rows_are_dropped_by_line(tmp_path):
    (tmp_path / "a.csv").write_text(
        "title\n" + HEAD + "90,40,0.2\n95,40,0.00001\n1,000,40,0.2\n105,40,0.2\n"
    )
    dropped = hl.read_quotes(tmp_path / "a.csv", spot=100).dropped.set_index("row").reason
    assert dropped.to_dict() == {
        4: "placeholder volatility",
        5: "more cells than the header: '0.2'",
    }


@pytest.mark.parametrize(
    ("text", "message", "keywords", "column", "expected"),
    [
        (
            "strike,date,expiry,iv\n100,2025-01-02,03/04/2025,0.2",
            "03/04/2025 could have its day or its month first: give date_order=",
            {"date_order": "dmy"},
            "maturity",
            91 / 365,
        ),
        (
            "strike,maturity,iv\n100,7,0.2",
            "days or years: give time_unit=",
            {"time_unit": "days"},
            "maturity",
            7 / 365,
        ),
        (
            HEAD + "100,40,3.1",
            "3.1% or 310%: give vol_unit=",
            {"vol_unit": "percent"},
            "implied_vol",
            0.031,
        ),
        (
            "strike;days;type;price\n100;40;C;2,125",
            "decimal comma or a thousands separator: give decimal=",
            {"decimal": ","},
            "price",
            2.125,
        ),
        (
            "strike,days,price\n100,40,2.5",
            "not marked as calls or puts: give kind=",
            {"kind": "put"},
            "price",
            2.5,
        ),
        (
            "strike,expiry,iv\n100,2025-04-03,0.2",
            "which day they were taken: give date=",
            {"date": "2025-04-01"},
            "maturity",
            2 / 365,
        ),
        (
            "strike,date,iv\n100,2025-04-01,0.2",
            "when they expire: give expiry=",
            {"expiry": "3 April 2025"},
            "maturity",
            2 / 365,
        ),
    ],
)
def test_an_ambiguity_names_the_keyword_that_settles_it(
    tmp_path, text, message, keywords, column, expected
):
    (path := tmp_path / "a.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        hl.read_quotes(path, spot=100)
    assert hl.read_quotes(path, spot=100, **keywords).frame[column][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (b"", {}, "the source is empty"),
        (b"name,age\nAda,36", {}, "no header in the first 50 rows"),
        (bytes(range(256)), {}, "no header"),
        (HEAD.encode(), {}, "no quotes below the header in row 1"),
        (HEAD.encode() + b"100,40,0.2", {}, "give spot="),
        (
            HEAD.encode() + b"100,0,0.2",
            {"spot": 100},
            "at least one usable quote, got 1 with expired",
        ),
        (
            HEAD.encode() + b"100,40,0.2",
            {"spot": 100, "rate": [0.1, 0.2]},
            "each of the 1 expiries, got 2",
        ),
        (HEAD.encode() + b"100,40,0.2", {"date": "soon"}, "date must be a date such as"),
        (HEAD.encode(), {"date_order": "ymd"}, "date_order must be one of 'dmy', 'mdy'"),
        (b"strike,date,expiry,iv\n100,13/01/2025,04/17/2025,0.2", {}, "different orders"),
        (b"\xd0\xcf\x11\xe0", {}, "old or encrypted Excel file"),
        (b"PK\x03\x04 cut short", {}, "not a readable .xlsx workbook"),
        (b"\n" * 500_001, {}, "at most 500,000 rows"),
        (b"," * 2000, {}, "at most 1,000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_sources_that_cannot_be_read(tmp_path, data, keywords, message):
    (tmp_path / "a.csv").write_bytes(data)
    with pytest.raises(ValueError, match=message):
        hl.read_quotes(tmp_path / "a.csv", **keywords)


def test_oversized_files_are_refused_unread(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(100_000_001)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.write(tmp_path / "a.csv", "sheet.xml")
    for name in ("a.csv", "a.xlsx"):
        with pytest.raises(ValueError, match="at most 100,000,000 bytes"):
            hl.read_quotes(tmp_path / name)


def test_two_sheets_of_quotes_are_not_halved_silently(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as workbook:
        for kind, part in long_table().groupby("type"):
            part.to_excel(workbook, sheet_name=kind)
    with pytest.raises(ValueError, match=r"sheets \['call', 'put'\]: choose one with sheet="):
        hl.read_quotes(path)
    assert set(hl.read_quotes(path, sheet="put").frame.kind) == {"put"}


def test_quotes_from_arrays():
    quotes = hl.Quotes(
        MARKET, strike=[120, 80, 100], maturity=[[1], [0.5]], implied_vol=[0.2, 0.3, np.nan]
    )
    assert quotes.frame.kind.tolist() == ["call", "put"] * 2
    assert quotes.frame.price[1] == pytest.approx(hl.black_scholes.price(0.3, MARKET, 80, 1, "put"))
    assert quotes.dropped.row.tolist() == [2, 5]
    for keywords, message in (
        ({}, "give implied_vol, or price, or bid and ask"),
        ({"price": 5}, "kind must be 'call' or 'put'"),
        ({"implied_vol": [25, 20]}, "2 with placeholder volatility"),
        ({"implied_vol": "20%"}, "implied_vol must be numbers"),
    ):
        with pytest.raises(ValueError, match=message):
            hl.Quotes(MARKET, strike=[90, 110], maturity=1, **keywords)
