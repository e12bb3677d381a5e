import numpy as np
import pytest
from scipy.integrate import quad

import heston_lib as hl
from heston_lib.volatility import replicate_variance_swap, variance_swap
from tests.cases import MARKET, MODELS, SKEWED, random_models


def test_it_is_the_average_of_the_mean_variance():
    edges = [SKEWED.replace(kappa=0), SKEWED.replace(sigma=0), SKEWED.replace(kappa=1e-9, v0=0)]
    for model in [*random_models(20, seed=12), *edges]:
        years = [5, 0.01, 5]
        average = [quad(lambda t, m=model: m.variance_moments(t)[0], 0, t)[0] / t for t in years]
        assert variance_swap(model, years) == pytest.approx(average, rel=1e-10, abs=0)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_replication_converges_to_the_formula(model):
    def error(count):
        strikes = np.geomspace(0.01, 5000, count)
        vols = hl.implied_vol(model, MARKET, strikes, 1)
        return replicate_variance_swap(vols, MARKET, strikes, 1) - variance_swap(model, 1)

    assert 0 < error(4001) < 1e-5  # chords lie above the convex payoff
    assert error(2001) / error(4001) == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize(
    ("vols", "strikes", "message"),
    [
        (0.2, [90, 110], "at least 3 strikes"),
        ([0.2, 0.2], [90, 100, 110], "one value for each"),
        (0.2, [90, 110, 105], "strike must increase, got 105.0 at index 2"),
        (0.2, [70, 80, 90], "strike must span the forward 102.02"),
    ],
)
def test_bad_strips(vols, strikes, message):
    with pytest.raises(ValueError, match=message):
        replicate_variance_swap(vols, MARKET, strikes, 1)
