import mpmath as mp
import numpy as np
import pytest
from scipy.stats import norm

from heston_lib.volatility import log_return_density, log_return_moments
from tests.cases import MARKET, MODELS, SKEWED, parameters, random_models
from tests.reference import exact


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("x", [-0.7, 0.05, 0.4])
def test_density_against_mpmath_on_the_real_axis(model, x):
    def wave(u):
        return mp.exp(exact.log_cf(u, 1, **parameters(model)) - 1j * u * (x - 0.02)).real

    with mp.workdps(20):
        expected = float(mp.quad(wave, mp.linspace(0, 320, 17), method="gauss-legendre") / mp.pi)
    assert log_return_density(model, MARKET, x, 1) == pytest.approx(expected, rel=1e-11)


def test_the_density_has_mass_one_and_the_forward_as_its_mean():
    x = np.linspace(-8, 3, 1500)
    density = log_return_density(SKEWED, MARKET, x, 1)
    assert np.trapezoid([density, density * np.exp(x)], x) == pytest.approx(
        [1, np.exp(0.02)], rel=1e-9
    )


def test_the_far_tails_keep_their_digits():
    x, normal = np.array([-5, -1, 0, 2, 5]), SKEWED.replace(sigma=0, theta=0.03)
    expected = norm.pdf(x, 0.02 - 0.015, np.sqrt(0.03))
    assert log_return_density(normal, MARKET, x, 1) == pytest.approx(expected, rel=1e-11, abs=0)


def test_wild_models_have_densities():
    for model in random_models(60, seed=10):
        density = log_return_density(model, MARKET, [-1, -0.1, 0.01, 0.3], [[0.05], [5]])
        assert np.all(np.isfinite(density) & (density >= 0))


def test_moments_against_mpmath_derivatives():
    for model in random_models(12, seed=11):
        with mp.workdps(80):
            series = mp.taylor(
                lambda p, model=model: exact.log_cf(-1j * p, 2, **parameters(model)),
                mp.mpf("1e-30"),
                4,
            )
        mean, variance, third, fourth = (
            float(mp.factorial(n) * series[n].real) for n in (1, 2, 3, 4)
        )
        expected = 0.04 + mean, variance, third / variance**1.5, fourth / variance**2
        assert log_return_moments(model, MARKET, 2) == pytest.approx(expected, rel=1e-8)


def test_a_certain_price_has_neither():
    certain = SKEWED.replace(v0=0, theta=0)
    with pytest.raises(ValueError, match="must have some variance"):
        log_return_moments(certain, MARKET, 1)
    with pytest.raises(ValueError, match="too close to certain"):
        log_return_density(certain, MARKET, 0.02, 1)
