"""Every layout and spelling of one chain gives the same quotes."""

import numpy as np
import pandas as pd
import pytest

import heston_lib as hl
from tests.quotes.chain import (
    DAYS,
    EXPIRIES,
    MARKET,
    TODAY,
    assert_is_the_chain,
    long_table,
    volatilities,
)

GIVEN = {"spot": MARKET.spot, "rate": MARKET.rate, "dividend": MARKET.dividend}


@pytest.fixture
def read(tmp_path):
    def write_and_read(text, name="chain.csv", encoding="utf-8", **keywords):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return hl.read_quotes(tmp_path / name, **keywords)

    return write_and_read


def symbols(table):
    return [
        f"ABC{r.expiry:%y%m%d}{r.type[0].upper()}{int(r.strike * 1000):08}"
        for r in table.itertuples()
    ]


def side_by_side(table, left="call", right="put"):
    first, second = (table[table.type == kind].reset_index() for kind in (left, right))
    return pd.concat([first[["bid", "ask", "strike"]], second[["bid", "ask"]]], axis=1)


def test_parity_recovers_the_curves():
    quotes, years = hl.read_quotes(long_table()), np.divide(DAYS, 365)
    assert_is_the_chain(quotes)
    assert quotes.market.discount(years) == pytest.approx(MARKET.discount(years), rel=1e-8)
    assert quotes.market.forward(years) == pytest.approx(MARKET.forward(years), rel=1e-8)
    assert ((quotes.frame.kind == "call") == (quotes.frame.strike > quotes.frame.forward)).all()


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_encodings_titles_and_blank_rows(read, encoding):
    lines = long_table().to_csv(index=False).splitlines()
    text = "\r\n".join(
        ["Société Générale", "Exported 2026-01-31", "", *lines[:9], ",,,", lines[0], *lines[9:], ""]
    )
    assert_is_the_chain(read(text, encoding=encoding))


@pytest.mark.parametrize(
    ("separator", "decimal"), [(";", ","), ("\t", ","), (",", ","), ("|", "."), (";", ".")]
)
def test_separators_and_decimal_marks(read, separator, decimal):
    assert_is_the_chain(read(long_table().to_csv(sep=separator, decimal=decimal)))


@pytest.mark.parametrize("spelling", ["{:,.6f}", "${:,.6f}", " {:.6f} USD", "{:.9E}", "{:_.6f}"])
@pytest.mark.parametrize("marks", [",.", ".,"])
def test_numbers(read, spelling, marks):
    table, swap = long_table(), str.maketrans(",._", marks + "\N{NO-BREAK SPACE}")
    for name in ("strike", "spot", "bid", "ask"):
        table[name] = [spelling.format(value).translate(swap) for value in table[name]]
    assert_is_the_chain(read(table.to_csv(index=False)))


@pytest.mark.parametrize(
    "spelling",
    [
        "%m/%d/%Y",
        "%d/%m/%y",
        "%d.%m.%Y",
        "%Y%m%d",
        "%d-%b-%Y",
        "%d%b%Y",
        "%a %b %d %Y",
        "%B %d, %Y",
        "%Y/%m/%d 16:00",
        "%Y-%m-%dT16:00:00Z",
    ],
)
def test_dates_and_letter_case(read, spelling):
    table = long_table()
    for name in ("date", "expiry"):
        table[name] = [day.strftime(spelling) for day in table[name]]
    assert_is_the_chain(read(table.to_csv(index=False).upper()))


def test_a_workbook_with_a_cover_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "chain.xlsx") as workbook:
        pd.DataFrame({"About": ["Closing quotes"]}).to_excel(workbook, sheet_name="Cover")
        long_table().to_excel(workbook, sheet_name="Chain", startrow=3, startcol=2)
    assert_is_the_chain(hl.read_quotes(tmp_path / "chain.xlsx"))


def test_optionmetrics(read):
    table = long_table()
    layout = pd.DataFrame(
        {
            "secid": 108105,
            "date": f"{TODAY:%Y%m%d}",
            "exdate": [f"{day:%Y%m%d}" for day in table.expiry],
            "cp_flag": table.type.str[0].str.upper(),
            "strike_price": (1000 * table.strike).astype(int),
            "best_bid": table.bid,
            "best_offer": table.ask,
            "impl_volatility": -99.99,
        }
    )
    assert_is_the_chain(read(layout.to_csv(index=False)))
    assert_is_the_chain(hl.read_quotes(layout[layout.cp_flag == "P"], **GIVEN))
    two_days = pd.concat([layout, layout.assign(date="20250305", best_offer=1)])
    assert_is_the_chain(quotes := hl.read_quotes(two_days, date=TODAY))
    assert (quotes.dropped.reason == "another date").sum() == len(layout)
    with pytest.raises(
        ValueError, match="2 quote dates, 2025-03-04 to 2025-03-05: choose one with date="
    ):
        hl.read_quotes(two_days)
    with pytest.raises(ValueError, match="must be for one underlying"):
        hl.read_quotes(pd.concat([layout, layout.assign(secid=1)]))


def test_expiry_and_kind_inside_the_symbol():
    table = long_table()
    layout = table.assign(contractSymbol=symbols(table), impliedVolatility=1e-5).query(
        "type == 'call'"
    )
    assert_is_the_chain(
        hl.read_quotes(layout.drop(columns=["expiry", "type", "date"]), date=TODAY, **GIVEN)
    )


@pytest.mark.parametrize(
    ("title", "order"), [("", ("call", "put")), ("PUTS,,CALLS\n", ("put", "call"))]
)
def test_calls_beside_puts_with_facts_in_the_titles(read, title, order):
    table = side_by_side(long_table().query("expiry == @EXPIRIES[1]"), *order)
    top = (
        'ABC INDEX,Last: 2412.5,Change: -3\n"Date: March 4, 2025 at 6:01 PM",Expiry: 19 Sep 2025\n'
    )
    assert_is_the_chain(quotes := read(top + title + table.to_csv(index=False)), slice(1, 2))
    assert quotes.market.spot == 2412.5


def test_sides_named_in_the_headings_and_dates_in_the_name(read):
    table = side_by_side(long_table().query("expiry == @EXPIRIES[0]"), "put", "call")
    table.columns = ["P_BID", "PutAsk", "Strike (USD)", "Bid Call", "call ask"]
    quotes = read(table.to_csv(index=False), name="abc-exp-2025-04-17-on-04-Mar-2025.csv")
    assert_is_the_chain(quotes, slice(0, 1))
    assert "The date, 2025-03-04, comes from the file's name." in quotes.summary()


@pytest.mark.parametrize(
    "arrange",
    [
        lambda vols: vols,
        lambda vols: 100 * vols,
        lambda vols: (100 * vols).map("{:.6f}%".format),
        lambda vols: vols.rename(columns=lambda days: days / 365),
        lambda vols: vols.rename(columns="{}d".format),
        lambda vols: vols.set_axis(EXPIRIES, axis=1).rename_axis(None),
        lambda vols: vols.T.rename_axis("days"),
        lambda vols: vols.set_axis(EXPIRIES, axis=1).T,
    ],
)
def test_matrices(read, arrange):
    assert_is_the_chain(read(arrange(volatilities()).to_csv(), date=TODAY, **GIVEN))
    assert_is_the_chain(hl.read_quotes(arrange(volatilities()), date=TODAY, **GIVEN))


def test_a_matrix_of_prices_needs_its_kind():
    calls = long_table().query("type == 'call'").assign(mid=lambda t: (t.bid + t.ask) / 2)
    matrix = calls.pivot(index="strike", columns="expiry", values="mid")
    assert_is_the_chain(hl.read_quotes(matrix, kind="call", date=TODAY, **GIVEN))
    with pytest.raises(ValueError, match="like prices: give kind="):
        hl.read_quotes(matrix, date=TODAY, **GIVEN)


def test_parity_where_it_speaks_and_the_given_rates_elsewhere():
    table = long_table().query("type == 'call' or expiry == @EXPIRIES[1]")
    quotes = hl.read_quotes(table, rate=[0.03, 0.2, 0.04], dividend=0.015)
    assert_is_the_chain(quotes)
    assert "Forwards come from put-call parity at 1 of 3 expiries." in quotes.notes
