import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import multivariate_normal

import heston_lib as hl
from heston_lib.calibration import DifferentialEvolution, atiya_wall, fit_history

TRUTH, DT = hl.Heston(v0=0.04, kappa=4, theta=0.04, sigma=0.4, rho=-0.8), 1 / 252


def simulate(days, seed):
    """Euler steps, ten a day."""
    shocks = np.random.default_rng(seed).normal(0, np.sqrt(DT / 10), (10 * days, 2))
    x, v, path = 0.0, TRUTH.v0, []
    for own, other in shocks:
        path.append((x, v))
        x += -v * DT / 20 + np.sqrt(v) * own
        v = abs(v + 4 * (0.04 - v) * DT / 10 + 0.4 * np.sqrt(v) * (-0.8 * own + 0.6 * other))
    log_price, variance = np.transpose(path[::10])
    return 100 * np.exp(log_price), variance


def fit(prices):
    search = DifferentialEvolution(population=30, generations=100)
    return fit_history(prices, fixed={"v0": 0.04}, optimizer=search)


def test_one_step_is_the_bivariate_normal_integrated_over_the_old_variance():
    prices = [100, 98.5, 99]
    _, found, variance = atiya_wall(TRUTH, prices, as_published=True)
    expected = -TRUTH.v0
    for move, new in zip(np.diff(np.log(prices)), variance[1:], strict=True):

        def density(v, move=move, new=new):
            covariance = v * DT * np.array([[1, -0.32], [-0.32, 0.16]])
            return multivariate_normal.pdf(
                [move, new], [-v * DT / 2, v + 4 * (0.04 - v) * DT], covariance
            )

        expected += np.log(quad(density, 0.01, 0.1, points=[new])[0] / np.sqrt(np.pi))
    assert found == pytest.approx(expected, abs=2e-3)  # Laplace's error is 1 / (16 sqrt(ab)) a step


@pytest.mark.parametrize("seed", range(3))
def test_on_a_simulated_path(seed):
    prices, variance = simulate(2520, seed)
    _, likelihood, filtered = atiya_wall(TRUTH, prices)
    assert np.corrcoef(filtered, variance)[0, 1] > 0.7
    for wrong in ({"rho": 0.8}, {"theta": 0.16}, {"sigma": 1.6}):
        assert atiya_wall(TRUTH.replace(**wrong), prices).log_likelihood < likelihood

    best = fit(prices)
    assert best.log_likelihood >= likelihood
    assert 0.5 < best.model.rho * best.model.sigma / -0.32 < 1  # the documented bias
    assert best.variance.mean() == pytest.approx(variance.mean(), rel=0.1)


def test_theta_is_right_on_average():
    """Ten years fix it only to about 15%, so one path cannot tell."""
    thetas = [fit(simulate(2520, seed)[0]).model.theta for seed in range(10)]
    assert np.mean(thetas) == pytest.approx(TRUTH.theta, rel=0.15)


def test_the_default_is_a_probability_density_of_the_next_return():
    prices = [100, 98.5, 99]

    def density(move):
        later = atiya_wall(TRUTH, [*prices, 99 * np.exp(move)]).log_likelihood
        return np.exp(later - atiya_wall(TRUTH, prices).log_likelihood)

    assert quad(density, -0.2, 0.2)[0] == pytest.approx(1)


def test_the_published_sum_prefers_a_wrong_sigma():
    prices, _ = simulate(2520, seed=0)
    right, wrong = (
        atiya_wall(TRUTH.replace(sigma=sigma), prices, as_published=True) for sigma in (0.4, 1.6)
    )
    assert wrong.log_likelihood > right.log_likelihood


def test_bad_histories():
    with pytest.raises(ValueError, match=r"prices must be a positive number .* at index 1"):
        atiya_wall(TRUTH, [100, np.nan, 101])
    with pytest.raises(ValueError, match="prices must list from 3"):
        fit_history([100, 101])
    with pytest.raises(ValueError, match="sigma and v0 above 0"):
        atiya_wall(TRUTH.replace(sigma=0), [100, 101, 102])
