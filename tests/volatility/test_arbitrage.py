import numpy as np
import pytest

import heston_lib as hl
from heston_lib.volatility import find_arbitrage, price_density
from tests.cases import MARKET, SKEWED, random_models

STRIKES, YEARS = np.linspace(60, 160, 21), np.array([[0.1], [0.5], [0.55], [3]])


def test_no_model_allows_arbitrage():
    for model in random_models(30, seed=16):
        assert find_arbitrage(
            hl.implied_vol(model, MARKET, STRIKES, YEARS), MARKET, STRIKES, YEARS
        ).empty


def test_a_bumped_quote_and_a_raised_expiry_are_found():
    vols = hl.implied_vol(SKEWED, MARKET, STRIKES, YEARS)
    bumped = vols.copy()
    bumped[3, 8] += 0.01
    assert find_arbitrage(bumped, MARKET, STRIKES, YEARS).iloc[:, :3].to_numpy().tolist() == [
        ["butterfly", 3, 100]
    ]
    vols[1] *= 1.2
    found = find_arbitrage(vols, MARKET, STRIKES, YEARS)
    assert (set(found.type), set(found.maturity)) == ({"calendar"}, {0.5})


def test_the_price_density_is_the_limit_of_butterflies():
    below, centre, above = hl.price(SKEWED, MARKET, STRIKES + np.c_[[-0.01, 0, 0.01]], 1)
    expected = (below - 2 * centre + above) / 1e-4 / MARKET.discount(1)
    assert price_density(SKEWED, MARKET, STRIKES, 1) == pytest.approx(expected, abs=1e-8)
