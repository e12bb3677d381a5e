"""Every textbook formula, held to the same mpmath prices."""

import dataclasses
from functools import cache

import numpy as np
import pytest

import heston_lib as hl
from heston_lib import fourier, quadrature
from tests.cases import MARKET, MODELS, SKEWED, TWO_FACTORS, parameters
from tests.reference import exact

STRIKES, MATURITIES = np.array([70, 98, 130]), np.array([[0.1], [2.0]])
FORMULAS = [
    fourier.TwoProbabilities(),
    fourier.TwoProbabilities(form="little_trap"),
    fourier.Gatheral(),
    fourier.Consolidated(),
    fourier.Consolidated(form="little_trap"),
    fourier.Attari(),
    fourier.CarrMadan(),
    fourier.CarrMadan(alpha=1.5),
    fourier.CarrMadan(alpha=-0.3),
    fourier.CarrMadan(alpha=-1.75),
    fourier.CarrMadanOTM(),
    fourier.CarrMadanOTM(alpha=1.1),
    fourier.FundamentalTransform(),
    fourier.FundamentalTransform(contour=0.2),
    fourier.FundamentalTransform(payoff="call"),
    fourier.FundamentalTransform(payoff="call", contour=2.5),
    fourier.Parseval(),
    fourier.Parseval(contour=2),
    fourier.Parseval(contour=-0.8),
    fourier.FFT(points=2**15),
    fourier.FFT(points=2**16, frequency_step=0.1, alpha=-2, weights="simpson"),
    fourier.FractionalFFT(log_strike_step=3e-4),
    fourier.FractionalFFT(points=8191, frequency_step=0.1, alpha=-0.5, log_strike_step=2e-4),
    fourier.COS(),
    fourier.COS(points=2048, width=16),
]
RULES = [
    quadrature.Midpoint(points=4000, upper=200),
    quadrature.Trapezoid(points=4001, upper=200),
    quadrature.Simpson(points=8001, upper=200),
    quadrature.ThreeEighths(points=12_001, upper=200),
    quadrature.GaussLaguerre(points=1000),
    quadrature.GaussLegendre(points=300, upper=200),
    quadrature.GaussLobatto(points=300, upper=200),
    quadrature.MultiDomain(width=3),
    quadrature.KahlJaeckel(rule=quadrature.GaussLobatto(points=400, upper=1), decay=0.03),
]


@cache
def exact_call(model, strike, maturity):
    forward = MARKET.forward(maturity)
    value = exact.out_of_the_money_price(forward, strike, maturity, **parameters(model))
    return MARKET.discount(maturity) * (float(value) + max(forward - strike, 0))


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("method", FORMULAS, ids=repr)
def test_against_mpmath(method, model):
    calls = np.array([[exact_call(model, k, t) for k in STRIKES.tolist()] for t in MATURITIES.flat])
    puts = calls - MARKET.discount(MATURITIES) * (MARKET.forward(MATURITIES) - STRIKES)
    found = method.raw_price(model, MARKET, STRIKES, MATURITIES, [[["call"]], [["put"]]])
    np.testing.assert_allclose(found, [calls, puts], rtol=0, atol=1e-8)


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: type(rule).__name__)
@pytest.mark.parametrize("formula", [m for m in FORMULAS if hasattr(m, "rule")], ids=repr)
def test_any_formula_takes_any_rule(formula, rule):
    found = dataclasses.replace(formula, rule=rule).raw_price(SKEWED, MARKET, STRIKES, 2.0)
    assert found == pytest.approx([exact_call(SKEWED, k, 2.0) for k in STRIKES.tolist()], abs=1e-6)


@pytest.mark.parametrize(
    "method", [m for m in FORMULAS if getattr(m, "form", "stable") == "stable"], ids=repr
)
def test_a_method_needs_only_the_table_of_periods(method):
    found = method.raw_price(TWO_FACTORS, MARKET, STRIKES, 1.5)
    assert found == pytest.approx(hl.price(TWO_FACTORS, MARKET, STRIKES, 1.5), abs=1e-8)


def test_kahl_and_jaeckel_get_the_models_own_decay():
    lobatto = quadrature.GaussLobatto(points=32, upper=1)
    given = quadrature.KahlJaeckel(rule=lobatto, decay=np.sqrt(1 - 0.49) * (0.03 + 0.09 * 2) / 0.6)
    own = fourier.Attari(rule=quadrature.KahlJaeckel(rule=lobatto))
    expected = fourier.Attari(rule=given).raw_price(SKEWED, MARKET, STRIKES, 2)
    assert own.raw_price(SKEWED, MARKET, STRIKES, 2) == pytest.approx(expected, rel=1e-12)
    for changes in ({"rho": -1}, {"sigma": 0}):
        with pytest.raises(ValueError, match="decay must be given"):
            own.raw_price(SKEWED.replace(**changes), MARKET, 100, 2)


@pytest.mark.parametrize("method", FORMULAS, ids=repr)
def test_scalars_and_expiry(method):
    assert type(hl.price(SKEWED, MARKET, 90, 1, method=method)) is float
    assert hl.price(SKEWED, MARKET, [90, 110], 0, method=method).tolist() == [10, 0]


def test_the_probabilities_are_the_slopes_of_the_price():
    p1, p2 = fourier.TwoProbabilities().probabilities(SKEWED, MARKET, STRIKES, 1)
    by_strike = np.diff(hl.price(SKEWED, MARKET, STRIKES + np.c_[[-1e-3, 1e-3]], 1), axis=0) / 2e-3
    up, down = (
        hl.price(SKEWED, hl.Market(spot=spot, rate=0.03, dividend=0.01), STRIKES, 1)
        for spot in (100.001, 99.999)
    )
    assert p1 == pytest.approx(np.exp(0.01) * (up - down) / 2e-3, abs=1e-8)
    assert p2 == pytest.approx(-np.exp(0.03) * by_strike[0], abs=1e-8)


def test_the_original_form_is_right_at_short_maturities_and_warns_at_long_ones():
    rule = quadrature.Trapezoid(upper=400, points=4001)
    method, model = fourier.TwoProbabilities(form="original", rule=rule), SKEWED.replace(rho=0)
    assert method.raw_price(model, MARKET, 110, 0.1) == pytest.approx(exact_call(model, 110, 0.1))
    with pytest.warns(hl.AccuracyWarning, match="is off by .* at strike 110 and maturity 4"):
        hl.price(SKEWED, MARKET, 110, 4, method=method)
    with pytest.raises(ValueError, match="form 'original' overflows"):
        hl.price(SKEWED, MARKET, 110, 30, method=method)


@pytest.mark.parametrize(
    ("alpha", "strike"), [(None, 80), (None, 100), (None, 125), (1.1, 80), (1.1, 125)]
)
def test_the_published_out_of_the_money_formula_converges_slowly(alpha, strike):
    def error(upper):
        rule = quadrature.Trapezoid(upper=upper, points=10 * upper)
        method = fourier.CarrMadanOTM(alpha=alpha, rule=rule, control_variate=False)
        return abs(method.raw_price(SKEWED, MARKET, strike, 1) - exact_call(SKEWED, strike, 1))

    assert error(20_000) < 2e-3 < error(50)


def test_a_poor_rule_warns_and_the_price_stays_in_bounds():
    method = fourier.TwoProbabilities(rule=quadrature.GaussLaguerre(points=5))
    assert method.raw_price(SKEWED, MARKET, 105, 0.02) < 0
    with pytest.warns(hl.AccuracyWarning, match="GaussLaguerre"):
        assert hl.price(SKEWED, MARKET, 105, 0.02, method=method) == 0


def test_damping_beyond_the_last_moment_gives_the_range():
    model = MODELS["rising"].replace(kappa=0.5, sigma=1)
    lower, upper = fourier.damping_range(model, 10)
    assert model.explosion_time(upper + 1) == pytest.approx(10)
    with pytest.raises(
        ValueError, match=f"alpha must be between {lower:.6g} and {upper:.6g} .* 1.5"
    ):
        hl.price(model, MARKET, 100, 10, method=fourier.CarrMadan(alpha=1.5))
    assert hl.price(model, MARKET, 100, 10, method=fourier.CarrMadan()) == pytest.approx(
        exact_call(model, 100, 10)
    )


@pytest.mark.parametrize("model", [SKEWED, SKEWED.replace(sigma=0)])
@pytest.mark.parametrize("strike", [50, 100, 180])
def test_optimal_damping_beats_a_fine_scan(model, strike):
    scan = np.linspace(*np.clip(fourier.damping_range(model, 1), -60, 60), 20_001)
    best = fourier.optimal_damping(model, MARKET, strike, 1)
    heights = fourier.damping_objective(model, MARKET, strike, 1, np.append(scan, best))
    assert heights[-1] <= heights[:-1].min() + 1e-12


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: fourier.CarrMadan(alpha=0), "alpha must not be -1 or 0"),
        (lambda: fourier.CarrMadanOTM(alpha=-1), "alpha must be a finite number above 0"),
        (lambda: fourier.Attari(rule=32), "rule must be an object such as"),
        (lambda: fourier.Consolidated(form="trap"), "form must be one of 'stable', .* got 'trap'"),
        (
            lambda: fourier.Gatheral().raw_price(SKEWED.replace(sigma=0), MARKET, 90, 1),
            "sigma is above 0",
        ),
        (
            lambda: fourier.CarrMadanOTM(alpha=1.1).raw_price(SKEWED, MARKET, 100, 1),
            "differ from the spot",
        ),
        (
            lambda: fourier.CarrMadanOTM(alpha=9).raw_price(SKEWED, MARKET, 90, 1),
            "alpha must be between 0 and",
        ),
    ],
)
def test_bad_settings(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
