import mpmath as mp
import numpy as np
import pytest

import heston_lib as hl
from tests.cases import MARKET, MODELS, SKEWED, parameters
from tests.reference import exact

UNIT = hl.Market(spot=1)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_black_scholes_returns_the_price(model):
    strikes, years = np.geomspace(40, 250, 30), np.array([[0.05], [1], [15]])
    vols = hl.implied_vol(model, MARKET, strikes, years)
    prices = hl.price(model, MARKET, strikes, years)
    np.testing.assert_allclose(
        hl.black_scholes.price(vols, MARKET, strikes, years), prices, rtol=1e-11
    )


def test_one_week_has_smooth_wings():
    model = hl.Heston(v0=0.1, kappa=1, theta=0.1, sigma=1, rho=-0.5)
    vols = hl.implied_vol(model, UNIT, np.geomspace(0.01, 100, 4001), 1 / 52)
    assert vols.min() > 0.25
    assert np.count_nonzero(np.diff(np.sign(np.diff(vols)))) == 1
    assert np.abs(np.diff(vols, 4)).max() < 1e-6


@pytest.mark.parametrize("strike", [1e-4, 0.3, 4, 1e3])
def test_wings_against_mpmath_even_where_the_price_underflows(strike):
    expected = exact.out_of_the_money_price(1, strike, 0.01, **parameters(SKEWED))
    found = exact.black_time_value(1, strike, 0.1 * hl.implied_vol(SKEWED, UNIT, strike, 0.01))
    assert float(mp.log(found) / mp.log(expected)) == pytest.approx(1, rel=1e-11)


def test_no_volatility_of_variance_is_flat_at_any_distance():
    flat = SKEWED.replace(sigma=0, theta=0.03)
    vols = hl.implied_vol(flat, UNIT, np.geomspace(1e-3, 1e3, 41), [[1e-3], [1], [50]])
    np.testing.assert_allclose(vols, np.sqrt(0.03), rtol=1e-8)


def test_the_far_wings_have_lees_slopes():
    k = np.array([[-200, -199], [199, 200]])
    slopes = np.abs(np.diff(hl.implied_vol(SKEWED, UNIT, np.exp(k), 1) ** 2)).ravel()
    assert slopes == pytest.approx(hl.volatility.wing_slopes(SKEWED, 1), rel=0.03)


def test_no_volatility_at_expiry():
    with pytest.raises(ValueError, match=r"maturity must be above 0 .* got 0\.0 at index 1"):
        hl.implied_vol(SKEWED, MARKET, 100, [1, 0])
