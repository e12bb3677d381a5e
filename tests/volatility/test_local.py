import mpmath as mp
import numpy as np
import pytest

import heston_lib as hl
from heston_lib.volatility import local_vol, local_vol_by_differences, local_vol_gatheral
from tests.cases import MARKET, MODELS, SKEWED, parameters
from tests.reference import exact

STRIKES, MATURITIES = np.array([70, 95, 110, 125]), np.array([[0.25], [3.0]])


@pytest.mark.parametrize("strike", [20, 80, 130, 250])
def test_dupires_formula_with_rates_in_mpmath(strike):
    def price(k, t):
        forward = 100 * mp.exp(mp.mpf(0.02) * t)
        value = exact.out_of_the_money_price(forward, k, t, **parameters(SKEWED))
        return mp.exp(-mp.mpf(0.03) * t) * value

    with mp.workdps(45):
        dk, dt = 2.0**-10, 2.0**-16
        below, centre, above = (price(strike + step, 0.5) for step in (-dk, 0, dk))
        by_time = (price(strike, 0.5 + dt) - price(strike, 0.5 - dt)) / (2 * dt)
        drift = 0.02 * strike * (above - below) / (2 * dk) + 0.01 * centre
        variance = 2 * (by_time + drift) * dk**2 / (strike**2 * (above - 2 * centre + below))
    assert local_vol(SKEWED, MARKET, strike, 0.5) ** 2 == pytest.approx(float(variance), rel=1e-6)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_differences_converge_at_second_order(model):
    inputs = model, MARKET, STRIKES, MATURITIES
    coarse, fine = (
        np.abs(
            local_vol_by_differences(*inputs, strike_step=h, time_step=h / 100) - local_vol(*inputs)
        ).max()
        for h in (0.5, 0.25)
    )
    assert coarse / fine == pytest.approx(4, rel=0.03)
    np.testing.assert_allclose(local_vol_by_differences(*inputs), local_vol(*inputs), rtol=1e-4)


@pytest.mark.parametrize("function", [local_vol, local_vol_gatheral])
def test_a_certain_variance_is_the_local_variance(function):
    expected = np.sqrt(0.06 - 0.03 * np.exp(-1.5 * MATURITIES)) + 0 * STRIKES
    np.testing.assert_allclose(
        function(SKEWED.replace(sigma=0), MARKET, STRIKES, MATURITIES), expected
    )


@pytest.mark.parametrize("kappa", [0, 0.1, 2])
def test_gatherals_error_is_second_order_in_sigma(kappa):
    def error(sigma):
        inputs = SKEWED.replace(kappa=kappa, sigma=sigma, rho=1), MARKET, STRIKES, 1
        return np.abs(local_vol_gatheral(*inputs) - local_vol(*inputs)).max()

    assert error(0.002) / error(0.001) >= 3.8


def test_outside_their_ranges():
    with pytest.warns(hl.AccuracyWarning, match="negative at strike 300"):
        assert local_vol_gatheral(SKEWED, MARKET, 300, 1) == 0
    with pytest.raises(ValueError, match=r"at strike 300 .* cannot reach"):
        local_vol(SKEWED.replace(rho=-1), MARKET, 300, 1)
    with pytest.raises(ValueError, match="lost in rounding"):
        local_vol_by_differences(SKEWED, MARKET, 1e4, 1e-3)
    with pytest.raises(ValueError, match=r"time_step must be between 0 and 0\.5, got 1"):
        local_vol_by_differences(SKEWED, MARKET, 100, 0.5, time_step=1)
