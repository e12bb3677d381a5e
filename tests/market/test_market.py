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
