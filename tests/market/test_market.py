import numpy as np
import pytest

import heston_lib as hl


def test_rates_compound_continuously():
    market = hl.Market(spot=50, rate=np.log(2), dividend=np.log(4))
    assert market.forward([0, 1, 2]) == pytest.approx([50, 25, 12.5])
    assert market.discount(3) == pytest.approx(1 / 8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"spot": 0}, "spot must be a positive number .* got 0"),
        ({"spot": "100"}, "spot must be a positive number .* got '100'"),
        ({"spot": [1, 2]}, "spot must be a single number"),
        ({"spot": 1, "rate": 25}, "rate must be a decimal from -10 to 10 .* got 25"),
        ({"spot": 1, "dividend": np.nan}, "dividend must be .* got nan"),
    ],
)
def test_bad_markets(arguments, message):
    with pytest.raises(ValueError, match=message):
        hl.Market(**arguments)


@pytest.mark.parametrize("maturity", [365, [1, 365]])
def test_growth_that_would_overflow(maturity):
    with pytest.raises(ValueError, match=r"maturity must be at most 20 years with rate 5.* 365"):
        hl.Market(spot=100, rate=5).forward(maturity)


def test_a_curve_has_constant_forward_rates_between_its_times():
    curve = hl.Curve.from_discounts(times=[1, 3], discounts=[0.9, 0.4])
    market = hl.Market(spot=10, rate=curve, dividend=curve)
    assert market.discount([0, 0.5, 1, 2, 3, 6]) == pytest.approx(
        [1, 0.9**0.5, 0.9, 0.6, 0.4, 0.16]
    )
    assert market.forward(2.0) == 10
    with pytest.raises(ValueError, match=r"times must increase, got 1\.0 at index 1"):
        hl.Curve(times=[2, 1], rates=[0.1, 0.1])


def test_a_price_under_curves_is_that_under_its_own_zero_rates():
    model = hl.Heston(v0=0.04, kappa=1.5, theta=0.04, sigma=0.5, rho=-0.7)
    curved = hl.Market(spot=100, rate=hl.Curve(times=[1, 3], rates=[0.02, 0.04]))
    expected = hl.price(model, hl.Market(spot=100, rate=0.035), 90, 2)
    assert hl.price(model, curved, 90, 2) == pytest.approx(expected, rel=1e-13)
    assert hl.price(model, curved, [90], [2])[0] == pytest.approx(expected, rel=1e-13)
