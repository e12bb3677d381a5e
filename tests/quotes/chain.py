"""A small chain priced by a known model, to be written out in many layouts."""

import datetime

import numpy as np
import pandas as pd

import heston_lib as hl
from tests.cases import SKEWED

TODAY = datetime.date(2025, 3, 4)
EXPIRIES = [datetime.date(2025, 4, 17), datetime.date(2025, 9, 19), datetime.date(2026, 6, 18)]
DAYS = [(expiry - TODAY).days for expiry in EXPIRIES]
STRIKES = np.arange(2100, 2701, 100.0)
MARKET = hl.Market(
    spot=2412.5,
    rate=hl.Curve(times=np.divide(DAYS, 365), rates=[0.03, 0.035, 0.04]),
    dividend=0.015,
)


def long_table():
    table = pd.DataFrame(
        [(e, k, kind) for e in EXPIRIES for k in STRIKES for kind in ("call", "put")],
        columns=["expiry", "strike", "type"],
    )
    years = [(expiry - TODAY).days / 365 for expiry in table.expiry]
    prices = hl.price(SKEWED, MARKET, table.strike, years, table.type).round(6)
    return table.assign(
        date=TODAY, spot=MARKET.spot, bid=(prices - 0.02).round(6), ask=(prices + 0.02).round(6)
    )


def volatilities():
    return pd.DataFrame(
        hl.implied_vol(SKEWED, MARKET, STRIKES[:, None], np.divide(DAYS, 365)),
        pd.Index(STRIKES, name="strike"),
        DAYS,
    )


def assert_is_the_chain(quotes, maturities=slice(None)):
    """Whatever the layout, the volatilities must be the model's."""
    expected = volatilities().iloc[:, maturities]
    assert quotes.frame.strike.tolist() == STRIKES.tolist() * expected.shape[1]
    np.testing.assert_allclose(quotes.frame.maturity.unique() * 365, expected.columns.astype(float))
    np.testing.assert_allclose(quotes.frame.implied_vol, expected.to_numpy().T.ravel(), atol=1e-6)
