import dataclasses

import numpy as np
import pytest

import heston_lib as hl
from tests.cases import SKEWED, random_models


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"v0": -0.1}, "v0 must be from 0 to 1e6, got -0.1"),
        ({"kappa": np.inf}, "kappa must be from 0 to 1e6, got inf"),
        ({"theta": np.nan}, "theta must be from 0 to 1e6, got nan"),
        ({"sigma": "0.5"}, "sigma must be from 0 to 1e6, got '0.5'"),
        ({"sigma": None}, "sigma must be from 0 to 1e6, got None"),
        ({"sigma": True}, "sigma must be from 0 to 1e6, got True"),
        ({"rho": -70}, "rho must be from -1 to 1, got -70"),
        ({"rho": [0.1, 0.2]}, "rho must be a single number"),
    ],
)
def test_bad_parameters(changes, message):
    with pytest.raises(ValueError, match=message):
        SKEWED.replace(**changes)


def test_frozen_and_keyword_only():
    with pytest.raises(dataclasses.FrozenInstanceError):
        SKEWED.rho = 0
    with pytest.raises(TypeError):
        hl.Heston(0.04, 1.5, 0.04, 0.5, -0.7)


def test_the_premium_is_taken_off_the_drift():
    pricing, v = SKEWED.risk_neutral(-0.5), np.array([0.01, 0.2])
    drift = SKEWED.kappa * (SKEWED.theta - v) + 0.5 * v
    assert pricing.kappa * (pricing.theta - v) == pytest.approx(drift)
    with pytest.raises(ValueError, match=r"premium must be above -kappa = -1\.5, got -2"):
        SKEWED.risk_neutral(-2)


@pytest.mark.parametrize("time", [0.01, 1, 30])
def test_variance_moments_are_those_of_the_chi_square_law(time):
    assert SKEWED.variance_moments(time) == pytest.approx(
        SKEWED.variance_distribution(time).stats()
    )


def test_variance_moments_at_their_limits():
    assert SKEWED.replace(kappa=0).variance_moments(2) == pytest.approx((0.03, 0.36 * 0.03 * 2))
    assert SKEWED.variance_moments(500) == pytest.approx((0.06, 0.06 * 0.36 / 3))
    with pytest.raises(ValueError, match="must be above 0 for v to have a density"):
        SKEWED.replace(sigma=0).variance_distribution(1)


@pytest.mark.parametrize("sigma", [0.3, 0.6])
def test_the_density_vanishes_at_zero_just_when_feller_holds(sigma):
    model = SKEWED.replace(sigma=sigma)
    nearer, farther = model.variance_distribution(1).pdf([1e-9, 1e-6])
    assert (nearer < farther) == (model.feller_ratio > 1)


def test_the_moment_range_ends_where_the_closed_form_explodes():
    for model in random_models(60, seed=4):
        for order in (-7, -0.4, 1.3, 12):
            time = model.explosion_time(order)
            lower, upper = model.moment_range(time)
            if time == np.inf:
                assert lower < order < upper
            else:
                assert (lower if order < 0 else upper) == pytest.approx(order, rel=1e-9)


def test_moments():
    assert SKEWED.moment([0, 1, 100], 2).tolist() == [1, 1, np.inf]
    assert SKEWED.replace(sigma=0, theta=0.03).moment(3, 2) == pytest.approx(np.exp(3 * 0.06))
    assert SKEWED.replace(sigma=0).moment_range(5) == (-np.inf, np.inf)
    assert SKEWED.replace(kappa=0.01, sigma=30, rho=1).moment(1, 900) == 1


def test_characteristic_function_outside_its_strip():
    with pytest.raises(ValueError, match=r"u must have an imaginary part between .* \(1-100j\)"):
        SKEWED.characteristic_function(1 - 100j, 2)
