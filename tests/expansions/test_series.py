import numpy as np
import pytest

import heston_lib as hl
from heston_lib.expansions import SeriesI, SeriesII
from tests.cases import MARKET, SKEWED, TwoFactors

STRIKES = np.array([70, 90, 100, 115, 140])
FAMILIES = {
    "skewed": lambda sigma: SKEWED.replace(sigma=sigma),
    "rising": lambda sigma: SKEWED.replace(sigma=sigma, rho=0.8, v0=0.1),
    "no reversion": lambda sigma: SKEWED.replace(sigma=sigma, kappa=0),
    "two factors, with periods": TwoFactors,
}


def error(series, model):
    return np.abs(
        series.raw_price(model, MARKET, STRIKES, 1.5) - hl.price(model, MARKET, STRIKES, 1.5)
    ).max()


@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
@pytest.mark.parametrize("series", [SeriesI(), SeriesII()], ids=repr)
def test_the_error_is_of_third_order_in_sigma(series, family):
    assert error(series, family(0.004)) / error(series, family(0.002)) == pytest.approx(8, rel=0.03)
    assert error(series, family(0)) < 1e-12


@pytest.mark.parametrize("series", [SeriesI(), SeriesII()], ids=repr)
def test_with_no_correlation_it_is_of_fourth_order(series):
    coarse, fine = (error(series, SKEWED.replace(rho=0, sigma=sigma)) for sigma in (0.02, 0.01))
    assert coarse / fine == pytest.approx(16, rel=0.03)


def test_the_second_series_prices_at_its_own_volatility():
    inputs = SKEWED.replace(sigma=0.2), MARKET, STRIKES, [[0.5], [2]]
    expected = hl.black_scholes.price(SeriesII().implied_vol(*inputs), *inputs[1:], "put")
    np.testing.assert_allclose(SeriesII().raw_price(*inputs, "put"), expected, atol=1e-12)


@pytest.mark.parametrize("series", [SeriesI(), SeriesII()], ids=repr)
def test_a_large_sigma_warns_and_no_variance_does_not(series):
    with pytest.warns(hl.AccuracyWarning, match="Series"):
        assert hl.price(SKEWED.replace(sigma=3), MARKET, STRIKES, 1, method=series).min() >= 0
    certain = SKEWED.replace(v0=0, theta=0)
    assert hl.price(certain, hl.Market(spot=100), [90, 110], 1, method=series) == pytest.approx(
        [10, 0]
    )


def test_a_negative_variance_is_refused():
    with pytest.raises(ValueError, match="negative variance at strike"):
        SeriesII().implied_vol(SKEWED.replace(sigma=3), MARKET, STRIKES, 1)


def test_benhamou_gobet_and_miris_integrals_by_quadrature():
    model = hl.PiecewiseHeston(
        v0=0.03, times=[0.5, 2], kappa=2, theta=[0.1, 0.02], sigma=[0.2, 0.6], rho=[0.5, -0.8]
    )
    dt = 1e-4
    t = np.arange(dt / 2, 1.5, dt)
    theta, sigma, rho = (np.where(t < 0.5, *pair) for pair in (model.theta, model.sigma, model.rho))

    def after(values):
        return dt * (values[::-1].cumsum()[::-1] - values / 2)

    growth = np.exp(2 * t)
    inflow = 2 * theta * growth
    grown, inner = 0.03 + dt * inflow.sum() - after(inflow), after(1 / growth)
    expected = {
        "variance": grown / growth,
        "a1": rho * sigma * grown * inner,
        "a2": rho * sigma * grown * after(rho * sigma * inner),
        "b0": growth * sigma**2 * grown * after(inner / growth),
    }
    found = hl.expansions.BenhamouGobetMiri().coefficients(model, 1.5)
    for name, values in expected.items():
        assert found[name] == pytest.approx(dt * values.sum(), rel=1e-6)
