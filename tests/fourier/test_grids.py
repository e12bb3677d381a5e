"""What is particular to the FFTs and COS. test_formulas.py holds them to mpmath."""

import numpy as np
import pytest

import heston_lib as hl
from heston_lib import book, fourier, quadrature
from tests.cases import MARKET, SKEWED, random_models


@pytest.mark.parametrize(
    ("weights", "rule"), [("trapezoid", quadrature.Trapezoid), ("simpson", quadrature.Simpson)]
)
@pytest.mark.parametrize("transform", [fourier.FFT, fourier.FractionalFFT])
def test_a_grid_is_the_plain_sum_at_each_strike(transform, weights, rule):
    strikes, calls = transform(points=65, frequency_step=1, weights=weights).grid(SKEWED, MARKET, 1)
    plain = fourier.CarrMadan(alpha=1.5, rule=rule(points=65, upper=64))
    assert strikes[32] == pytest.approx(100)
    assert calls == pytest.approx(plain.raw_price(SKEWED, MARKET, strikes, 1), abs=1e-11)


@pytest.mark.parametrize(
    "method", [fourier.FFT(points=2**20), fourier.FractionalFFT(points=2**20, log_strike_step=1e-6)]
)
def test_a_million_points_which_no_matrix_could_hold(method):
    strikes, calls = (
        values[2**19 - 9000 : 2**19 + 9000 : 1000] for values in method.grid(SKEWED, MARKET, 1)
    )
    assert calls == pytest.approx(hl.price(SKEWED, MARKET, strikes, 1), abs=1e-8)


def test_a_strike_off_the_grid_gives_the_range():
    method = fourier.FractionalFFT(points=200, log_strike_step=0.001, frequency_step=0.5)
    strikes, calls = method.grid(SKEWED, MARKET, 1)
    assert method.raw_price(SKEWED, MARKET, strikes, 1) == pytest.approx(calls)
    with pytest.raises(ValueError, match=r"strike must be between 90\.4837 and 110\.407.* got 120"):
        hl.price(SKEWED, MARKET, [100, 120], 1, method=method)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: fourier.FFT(points=2**30), "points must be a whole number from 4 to 4194304"),
        (lambda: fourier.FFT(weights="gauss"), "weights must be one of"),
        (lambda: fourier.FFT(frequency_step=1e-4), "log strikes must stay within"),
        (lambda: fourier.FractionalFFT(log_strike_step=-1), "log_strike_step must be .* above 0"),
        (lambda: fourier.FFT(alpha=20).grid(SKEWED, MARKET, 5), "alpha must be between"),
        (lambda: fourier.COS(width=0), "width must be a finite number above 0"),
    ],
)
def test_bad_settings(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()


@pytest.mark.parametrize("method", [fourier.COS(), fourier.COS(points=128, width=10)])
def test_cos_beyond_its_interval(method):
    model = hl.Heston(v0=0.007, kappa=0.8, theta=0.007, sigma=0.1, rho=-0.2)
    found = method.raw_price(model, hl.Market(spot=100), [50, 200], 1 / 365, ["put", "call"])
    assert found.tolist() == [0, 0]


@pytest.mark.filterwarnings("error::heston_lib.AccuracyWarning")
def test_cos_is_right_or_says_that_it_is_not():
    strikes, answered = np.array([50, 95, 105, 200]), 0
    for model in random_models(40, seed=13):
        try:
            found = fourier.COS().raw_price(model, MARKET, strikes, 0.7)
        except hl.AccuracyWarning:
            continue
        answered += 1
        assert found == pytest.approx(hl.price(model, MARKET, strikes, 0.7), abs=1e-8)
    assert answered >= 20


def test_cost_counts_values_of_the_characteristic_function():
    rule, inputs = quadrature.GaussLaguerre(points=32), (SKEWED, MARKET, [80, 100, 120], 1)
    methods = (
        fourier.TwoProbabilities(rule=rule),
        fourier.Attari(rule=rule),
        fourier.COS(points=50, width=9),
        hl.expansions.SeriesI(),
    )
    assert [book.cost(*inputs, method=method) for method in methods] == [64, 32, 50, 0]
    # The default shares its values among strikes, but not among maturities.
    strikes = np.linspace(80, 120, 500)
    first, second, both = (
        book.cost(SKEWED, MARKET, strikes, years) for years in (1, 2, [[1], [2]])
    )
    assert 64 < first < 1000
    assert both == first + second
