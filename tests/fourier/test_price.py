"""What must hold of any price, and how `price` treats its arguments."""

import decimal
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import heston_lib as hl
from tests.cases import MARKET, SKEWED, random_models

STRIKES = np.geomspace(5, 2000, 80)
MATURITIES = np.array([1e-4, 0.02, 0.5, 3, 30])[:, None]


def test_parity_bounds_and_shape_in_the_strike():
    forward, discount = MARKET.forward(MATURITIES), MARKET.discount(MATURITIES)
    slack = 1e-12 * np.maximum(100, STRIKES)
    for model in random_models(200, seed=6):
        calls, puts = (hl.price(model, MARKET, STRIKES, MATURITIES, k) for k in ("call", "put"))
        assert np.all(np.abs(calls - puts - discount * (forward - STRIKES)) <= slack)
        assert np.all((calls >= 0) & (calls <= discount * forward))
        assert np.all((puts >= 0) & (puts <= discount * STRIKES))
        slopes = np.diff(calls) / np.diff(STRIKES)
        assert np.all((slopes <= 1e-11) & (slopes >= -discount - 1e-11))
        assert np.all(np.diff(slopes) >= -1e-11)


def test_more_time_or_more_variance_costs_more():
    market = hl.Market(spot=100)
    for model in random_models(100, seed=7):
        prices = hl.price(model, market, STRIKES, MATURITIES)
        dearer = hl.price(model.replace(v0=1.2 * model.v0), market, STRIKES, MATURITIES)
        assert np.all(np.diff(prices, axis=0) >= -1e-11)
        assert np.all(dearer >= prices - 1e-11)


def test_a_put_is_a_call_under_the_stock_measure():
    """Put-call duality maps the model to another, so it checks one wing against the other."""
    unit, strikes = hl.Market(spot=1), np.geomspace(0.05, 1, 30)
    for model in random_models(100, seed=8):
        if (kappa := model.kappa - model.rho * model.sigma) > 0:
            dual = model.replace(
                kappa=kappa, theta=model.kappa * model.theta / kappa, rho=-model.rho
            )
            calls = strikes * hl.price(dual, unit, 1 / strikes, MATURITIES)
            puts = hl.price(model, unit, strikes, MATURITIES, "put")
            np.testing.assert_allclose(puts, calls, rtol=1e-6, atol=1e-250)


def test_order_and_company_do_not_matter():
    random = np.random.default_rng(9)
    strikes, years = (
        100 * np.exp(random.normal(0, 0.6, 4000)),
        random.choice([0, 0.01, 0.3, 8], 4000),
    )
    kinds = random.choice(["call", "put"], 4000)
    alone = [hl.price(SKEWED, MARKET, *terms) for terms in zip(strikes, years, kinds, strict=True)]
    together = hl.price(SKEWED, MARKET, strikes, years, kinds)
    np.testing.assert_allclose(together, alone, rtol=0, atol=1e-12)
    np.testing.assert_allclose(together, alone, rtol=1e-6, atol=1e-300)


def test_what_goes_in_and_comes_out():
    one = hl.price(SKEWED, MARKET, 90, 1)
    for strike in (90, 90.0, np.float32(90), np.int64(90), np.array(90), decimal.Decimal(90)):
        assert type(found := hl.price(SKEWED, MARKET, strike, 1)) is float
        assert found == pytest.approx(one, abs=1e-12)
    frame = pd.DataFrame({"strike": [90, 110], "kind": ["call", "put"]})
    assert hl.price(SKEWED, MARKET, frame.strike, 1, frame.kind)[0] == pytest.approx(one)
    assert hl.price(SKEWED, MARKET, STRIKES, MATURITIES).shape == (5, 80)
    assert hl.price(SKEWED, MARKET, [], 1).shape == (0,)


def test_memory_for_a_million_options():
    strikes, years = np.linspace(60, 140, 1000), np.linspace(2, 0.1, 1000)[:, None]
    hl.price(SKEWED, MARKET, strikes, 1)
    tracemalloc.start()
    hl.price(SKEWED, MARKET, strikes, years)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 100e6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strike": -5}, "strike must be a positive number .* got -5"),
        ({"strike": [90, np.nan]}, "strike must be .* got nan at index 1"),
        ({"strike": ["90"]}, r"strike must be .* got \['90'\]"),
        ({"strike": np.ma.array([90, 1], mask=[0, 1])}, "strike must be"),
        ({"strike": 1 + 2j}, r"strike must be .* got \(1\+2j\)"),
        ({"maturity": -1}, "maturity must be from 0 to 1000 years, got -1"),
        ({"maturity": np.timedelta64(30, "D")}, "maturity must be from 0 to 1000 years"),
        ({"kind": "C"}, "kind must be 'call' or 'put', got 'C'"),
        ({"kind": ["put", None]}, "kind must be 'call' or 'put', got 'None' at index 1"),
        ({"strike": [1, 2], "maturity": [1, 2, 3]}, r"strike \(2,\), maturity \(3,\)"),
        ({"strike": np.ones(10**5), "maturity": np.ones((10**5, 1))}, "at most 100,000,000"),
        ({"model": MARKET}, "model must be an object such as Heston"),
        ({"market": 100}, "market must be an object such as Market"),
        ({"method": "attari"}, "method must be an object such as .* got 'attari'"),
        ({"method": hl.fourier.Attari}, "method must be an object such as"),
    ],
)
def test_bad_arguments(changes, message):
    with pytest.raises(ValueError, match=message):
        hl.price(**{"model": SKEWED, "market": MARKET, "strike": 100, "maturity": 1} | changes)
