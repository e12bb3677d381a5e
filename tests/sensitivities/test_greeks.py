import numpy as np
import pytest

import heston_lib as hl
from heston_lib import early_exercise, fourier
from heston_lib.sensitivities import Bumping
from tests.cases import FAMILIES, MARKET, SKEWED, random_models
from tests.reference.any_model import call_greeks

NAMES = "price", "delta", "gamma", "theta", "rho", "vega", "vanna", "volga"
CURVED = hl.Market(
    spot=100,
    rate=hl.Curve(times=[0.3, 2], rates=[0.01, 0.05]),
    dividend=hl.Curve(times=[0.1, 1], rates=[0.04, 0.01]),
)
HARD = {
    "past Feller": hl.Heston(v0=0.04, kappa=0.5, theta=0.04, sigma=1, rho=-0.7),
    "nearly Black-Scholes": hl.Heston(v0=0.07, kappa=0, theta=0.07, sigma=1e-4, rho=-0.8),
}


def listed(greeks):
    own = {name: getattr(greeks, name) for name in NAMES}
    return own | {f"{name}'": value for name, value in greeks.parameters.items()}


def assert_alike(found, expected, tolerance):
    assert found.keys() == expected.keys()
    for name, value in expected.items():
        assert found[name] == pytest.approx(np.array(value), rel=tolerance, abs=tolerance), name


@pytest.mark.parametrize("maturity", [1 / 365, 1.3])
@pytest.mark.parametrize("name", FAMILIES | HARD)
def test_against_mpmath(name, maturity):
    model = (FAMILIES | HARD)[name]
    strikes = (100 * np.exp(np.array([-0.5, 0, 0.3]) * np.sqrt(maturity))).tolist()
    expected = call_greeks(model, MARKET, strikes, maturity)
    assert_alike(listed(hl.greeks(model, MARKET, strikes, maturity)), expected, 1e-8)
    # Alone, a strike may take the engine's other path.
    single = listed(hl.greeks(model, MARKET, strikes[0], maturity))
    assert_alike(single, {name: values[0] for name, values in expected.items()}, 1e-8)


@pytest.mark.parametrize("kind", ["call", "put"])
def test_constant_variance_is_black_scholes(kind):
    flat = hl.Heston(v0=0.09, kappa=0, theta=0.04, sigma=0, rho=-0.5)
    case = CURVED, [20, 80, 100, 130, 400], [[0.01], [1.5]], kind
    found, expected = hl.greeks(flat, *case), hl.black_scholes.greeks(0.3, *case)
    for name in NAMES:
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=1e-8, abs=1e-8)
    # To first order in kappa, the mean variance is v0 + (theta - v0) kappa T / 2.
    by_kappa = expected.vega / 0.6 * -0.05 * np.array([[0.01], [1.5]]) / 2
    assert found.parameters["kappa"] == pytest.approx(by_kappa, abs=1e-8)


def test_far_wings_keep_their_digits():
    case = SKEWED, MARKET, [30, 200], 0.05, ["put", "call"]
    found, bumped = listed(hl.greeks(*case)), listed(hl.greeks(*case, method=Bumping(step=1e-5)))
    assert found["price"].max() < 1e-15
    for name, values in found.items():
        assert values == pytest.approx(bumped[name], rel=1e-3, abs=0), name


@pytest.mark.parametrize("model", [*random_models(40, seed=3)], ids=range(40))
def test_bounds_parity_and_the_pricing_equation(model):
    strikes = np.array([50, 90, 100, 115, 200])
    call, put = (hl.greeks(model, MARKET, strikes, 2.0, kind) for kind in ("call", "put"))
    assert call.delta - put.delta == pytest.approx(np.exp(-0.02))
    assert put.delta.max() <= 1e-12 >= -call.delta.min()
    assert min(call.gamma.min(), call.vega.min(), call.rho.min(), -put.rho.max()) > -1e-9
    v, by_v = model.v0, put.parameters["v0"]
    terms = [
        put.theta - 0.03 * put.price + 0.02 * 100 * put.delta,
        v * 100**2 * put.gamma / 2 + model.rho * model.sigma * 100 * np.sqrt(v) * put.vanna / 2,
        model.sigma**2 * (put.volga - 2 * by_v) / 8 + model.kappa * (model.theta - v) * by_v,
    ]
    assert (np.abs(np.sum(terms, axis=0)) <= 1e-8 * (1 + np.abs(terms).max(axis=0))).all()


RULE = hl.quadrature.GaussLegendre(points=600, upper=150)
ROUTES = [
    fourier.TwoProbabilities(rule=RULE),
    fourier.Consolidated(rule=RULE),
    fourier.Attari(rule=RULE),
    fourier.CarrMadan(alpha=1.5, rule=RULE),
    fourier.CarrMadan(alpha=-2, rule=RULE),
    fourier.FundamentalTransform(rule=RULE),
    fourier.FundamentalTransform(payoff="call", rule=RULE),
    fourier.Parseval(),
    fourier.FFT(points=2**14, frequency_step=0.1),
    fourier.FractionalFFT(points=2048, frequency_step=0.1, alpha=-0.5),
    Bumping(step=1e-4),
]


@pytest.mark.parametrize("method", ROUTES, ids=lambda method: type(method).__name__)
@pytest.mark.parametrize("model", FAMILIES.values(), ids=FAMILIES)
def test_every_route_agrees(model, method):
    case = model, CURVED, [75, 100, 125], 1.1, ["put", "call", "put"]
    found, expected = hl.greeks(*case, method=method), hl.greeks(*case)
    assert_alike(listed(found), listed(expected), 1e-4)
    np.testing.assert_allclose(found.factors, expected.factors, rtol=1e-4, atol=1e-4)


def test_a_split_or_repeated_model_has_hestons_greeks():
    parts = (SKEWED.replace(v0=share * 0.03, theta=(1 - share) * 0.06) for share in (0.3, 0.7))
    lists = {"kappa": 1.5, "theta": [0.06] * 2, "sigma": 0.6, "rho": -0.7}
    case = MARKET, [80, 110], 1.0
    expected = hl.greeks(SKEWED, *case)
    assert expected.long_vega == pytest.approx(2 * np.sqrt(0.06) * expected.parameters["theta"])
    for model in hl.DoubleHeston(*parts), hl.PiecewiseHeston(v0=0.03, times=[0.4, 1], **lists):
        for name in (*NAMES, "long_vega"):
            assert getattr(hl.greeks(model, *case), name) == pytest.approx(getattr(expected, name))


def test_bumping_stays_inside_the_parameters_ranges():
    case = SKEWED.replace(kappa=0, rho=-1, sigma=0.1), MARKET, [90, 105], 0.5
    assert_alike(
        listed(hl.greeks(*case, method=Bumping(step=1e-4))), listed(hl.greeks(*case)), 1e-4
    )


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        (Bumping(early_exercise.Explicit(), step=0.01), 0.01),
        (Bumping(early_exercise.MedvedevScaillet()), 0.02),
        (Bumping(early_exercise.LeastSquares(steps=25, degree=2), step=0.04), 0.06),
    ],
    ids=["explicit", "expansion", "least squares"],
)
def test_american_greeks_are_the_default_solvers(method, tolerance):
    model = hl.Heston(v0=0.0625, kappa=5, theta=0.16, sigma=0.9, rho=0.1)
    case = model, hl.Market(spot=10.2, rate=0.1), 10, 0.1, "put"
    found, expected = hl.greeks(*case, method=method), hl.american(*case)
    for name in ("price", "delta", "gamma", "theta", "vega"):
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=tolerance), name


def test_shapes():
    assert isinstance(hl.greeks(SKEWED, MARKET, 100, 1).parameters["rho"], float)
    assert hl.greeks(SKEWED, MARKET, [], 1).volga.shape == (0,)
    shuffled = hl.greeks(SKEWED, MARKET, [[90], [110]], [2, 0.5, 1])
    assert shuffled.vanna[1, 1] == pytest.approx(hl.greeks(SKEWED, MARKET, 110, 0.5).vanna)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"maturity": 0}, "maturity must be above 0"),
        ({"model": SKEWED.replace(v0=0, theta=0)}, "must have some variance"),
        ({"method": fourier.COS()}, r"use sensitivities.Bumping\(method\)"),
        ({"method": fourier.CarrMadanOTM()}, r"use sensitivities.Bumping\(method\)"),
        ({"method": Bumping(), "model": SKEWED.replace(v0=0)}, "v0 must be a finite number above"),
        (
            {"method": Bumping(early_exercise.Explicit()), "model": FAMILIES["double"]},
            "use early_exercise.LeastSquares",
        ),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        hl.greeks(**{"model": SKEWED, "market": MARKET, "strike": 100, "maturity": 1} | arguments)
