"""The piecewise and double models."""

import mpmath as mp
import numpy as np
import pytest
import QuantLib as ql

import heston_lib as hl
from tests.cases import FAMILIES, MARKET, SKEWED
from tests.reference.any_model import coefficients, factors_of
from tests.reference.quantlib import TODAY, quantlib_calls, quantlib_model

WILD = hl.PiecewiseHeston(
    v0=0.02,
    times=[0.2, 0.6, 1.0, 3.0],
    kappa=[8, 0.2, 3, 1],
    theta=[0.02, 0.4, 0.03, 0.1],
    sigma=[1.2, 0.1, 0.9, 0.4],
    rho=[-0.9, 0.7, -0.3, -0.8],
)


def test_strongly_varying_periods_against_quantlib():
    def steps(values):
        parameter = ql.PiecewiseConstantParameter(WILD.times[:-1], ql.NoConstraint())
        for n, value in enumerate(values):
            parameter.setParam(n, value)
        return parameter

    quantlib_model(SKEWED, MARKET)  # sets the date
    curves = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ql.Actual365Fixed()))
        for rate in (0.03, 0.01)
    )
    theirs = ql.PiecewiseTimeDependentHestonModel(
        *curves,
        ql.QuoteHandle(ql.SimpleQuote(100)),
        WILD.v0,
        *map(steps, (WILD.theta, WILD.kappa, WILD.sigma, WILD.rho)),
        ql.TimeGrid([*WILD.times[:-1], 10]),
    )
    engine = ql.AnalyticPTDHestonEngine(theirs, 1e-12, 100_000)
    strikes, days = (grid.ravel() for grid in np.meshgrid([60, 100, 150], [50, 219, 300, 1500]))
    expected = quantlib_calls(engine, strikes, days)()
    assert hl.price(WILD, MARKET, strikes, days / 365) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("model", [WILD, *FAMILIES.values()])
def test_the_joint_function_against_mpmath(model):
    for u, w in ((0, 7), (2.5, -30), (-11, 4)):
        logs = [
            np.dot(coefficients(mp.mpf(u), 0.8, periods, last=1j * w), [1, v0])
            for v0, periods in factors_of(model)
        ]
        found = model.joint_characteristic_function(u, w, 0.8)
        assert found == pytest.approx(complex(mp.exp(sum(logs))), rel=1e-11)


def test_a_period_leaves_earlier_maturities_alone():
    changed = WILD._with({"sigma_3": 2, "theta_4": 1})
    before, after = (hl.price(m, MARKET, 90, [0.6, 0.7]) for m in (WILD, changed))
    assert before[0] == after[0]
    assert abs(before[1] - after[1]) > 1e-3


@pytest.mark.parametrize("spot", [9, 11])
def test_ikonen_and_toivanens_puts_in_disguise(spot):
    common = {"kappa": 5, "sigma": 0.9, "rho": 0.1}
    halves = hl.Heston(v0=0.04, theta=0.05, **common), hl.Heston(v0=0.0225, theta=0.11, **common)
    repeated = hl.PiecewiseHeston(v0=0.0625, times=[0.07, 0.2, 1], theta=0.16, **common)
    for model in hl.DoubleHeston(*halves), repeated:
        put = hl.american(model, hl.Market(spot=spot, rate=0.1), 10, 0.25)
        assert put.price == pytest.approx({9: 1.10763, 11: 0.213681}[spot], abs=1e-4)
        assert put.boundary == pytest.approx(8.1, rel=5e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"times": [1, 0.5]}, "times must increase"),
        ({"times": 1}, "times must be a list"),
        ({"times": np.arange(1, 1002) / 2}, "1 to 1000 period ends"),
        ({"kappa": [1, 2, 3]}, "one for each of the 2 times"),
        ({"rho": [0, 1.5]}, "rho must be from -1 to 1, got 1.5 at index 1"),
    ],
)
def test_bad_periods(changes, message):
    good = {"v0": 0.04, "times": [0.5, 1], "kappa": 1, "theta": 0.04, "sigma": 0.5, "rho": 0}
    with pytest.raises(ValueError, match=message):
        hl.PiecewiseHeston(**good | changes)


def test_errors_name_what_would_serve():
    with pytest.raises(ValueError, match="second must be an object such as Heston"):
        hl.DoubleHeston(SKEWED, WILD)
    with pytest.raises(ValueError, match=r"omit method=, or use early_exercise\.LeastSquares"):
        hl.american(WILD, MARKET, 100, 1, method=hl.early_exercise.BivariateTree())
    with pytest.raises(ValueError, match="omit method="):
        hl.price(WILD, MARKET, 100, 1, method=hl.pde.ADI())
    with pytest.raises(ValueError, match="form must be 'stable'"):
        hl.price(WILD, MARKET, 100, 1, method=hl.fourier.Gatheral())
