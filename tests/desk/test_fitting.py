import numpy as np
import pytest
import scipy

import heston_lib as hl
from heston_lib import desk
from heston_lib.calibration import DifferentialEvolution, LeastSquares, NelderMead
from heston_lib.desk._fitting import usual_evaluations
from tests.cases import SKEWED
from tests.desk.example import RANGES, SMILE, TODAY

MARKET = hl.Market(spot=1250, rate=np.log(1.05), dividend=np.log(1.02))
OPTIONS = MARKET, SMILE.strike, SMILE.days
QUOTED = hl.black_scholes.greeks(SMILE.implied_vol, *OPTIONS)
WEIGHTS = {"equal": 1, "vega": QUOTED.vega, "uncertainty": 1 / SMILE.uncertainty.to_numpy()}
OPTIMIZERS = [LeastSquares(), NelderMead(), DifferentialEvolution(generations=500, tolerance=1e-3)]


def errors(parameters, weights="uncertainty"):
    prices = hl.price(desk.from_volatilities(**parameters), *OPTIONS)
    return WEIGHTS[weights] * (prices - QUOTED.price) / QUOTED.vega


@pytest.mark.parametrize("optimizer", OPTIMIZERS, ids=lambda value: type(value).__name__)
def test_the_example_by_each_optimiser(optimizer):
    report = desk.calibrate(SMILE, TODAY, ranges=RANGES, optimizer=optimizer)
    assert report.converged
    assert report.error <= 0.1475
    assert list(report.parameters.values()) == pytest.approx(
        [0.18998, 0.20552, 2.618, 0.484, -0.187], rel=0.01
    )
    assert 1 / 3 < report.evaluations / usual_evaluations(optimizer, "chi_squared", 5) < 3
    assert desk.estimate_seconds(SMILE, TODAY, ranges=RANGES, optimizer=optimizer) > 0


@pytest.mark.parametrize("weights", WEIGHTS)
def test_each_weighting_is_its_formula(weights):
    report = desk.calibrate(SMILE, TODAY, weights=weights)
    assert report.error == pytest.approx(np.sum(errors(report.parameters, weights) ** 2))


@pytest.mark.parametrize("metric", ["l1", "l_infinity"])
def test_the_other_metrics_against_constrained_minimisation(metric):
    slack = np.eye(15) if metric == "l1" else np.ones((15, 1))

    def room(x):
        found = errors(dict(zip(RANGES, x, strict=False)))
        return np.concatenate([slack @ x[5:] - found, slack @ x[5:] + found])

    best = scipy.optimize.minimize(
        lambda x: x[5:].sum(),
        [0.19, 0.2, 2.5, 0.5, -0.2] + [1] * slack.shape[1],
        method="SLSQP",
        bounds=[*RANGES.values()] + [(0, 10)] * slack.shape[1],
        constraints={"type": "ineq", "fun": room},
        tol=1e-9,
    )
    for optimizer, within in zip(OPTIMIZERS, (1e-3, 0.03, 0.03), strict=True):
        report = desk.calibrate(SMILE, TODAY, metric=metric, ranges=RANGES, optimizer=optimizer)
        assert report.error == pytest.approx(best.fun, rel=within)


def test_a_smile_by_call_and_put_deltas():
    strikes, years = (x.ravel() for x in np.meshgrid([1000, 1200, 1300, 1500], [0.3, 1, 2]))
    vols, kinds = hl.implied_vol(SKEWED, MARKET, strikes, years), ["put", "call"] * 6
    deltas = hl.black_scholes.greeks(vols, MARKET, strikes, years, kinds).delta
    report = desk.calibrate(np.transpose([years, deltas, vols]), TODAY, by="delta")
    assert report.fit.frame.strike.to_numpy() == pytest.approx(strikes)
    assert report.fit.parameters == pytest.approx(SKEWED._values())


def test_equal_bounds_fix_a_parameter():
    report = desk.calibrate(SMILE, TODAY, ranges={"kappa": (0, 0), "long_term": (0.25, 0.25)})
    assert (report.parameters["kappa"], report.parameters["long_term"]) == (0, 0.25)
    assert "converged   True" in repr(report)


@pytest.mark.parametrize(
    ("row", "options", "message"),
    [
        ((1, 0.99, 0.2), {"by": "delta"}, "row 2 of the smile: delta must be between -0.98"),
        ((1, 0, 0.2), {"by": "delta"}, "row 2 of the smile: delta"),
        ((-1, 1, 0.2), {}, "row 2 of the smile: expiry must be after"),
        ((1, 1, 20), {}, "row 2 of the smile: volatility must be a decimal"),
        ((1, 1, 0.2, 0), {}, "row 2 of the smile: uncertainty must be above 0"),
        ((1, 1, 0.2, 0.01), {}, "row 1 of the smile: it has no uncertainty"),
        ((1, 1, 0.2), {"ranges": {"v0": (0, 1)}}, "a name in ranges must be one of 'initial'"),
        ((1, 1, 0.2), {"ranges": {"rho": (1, 0)}}, r"must be \(lower, upper\)"),
        ((1, 1, 0.2), {"metric": "l2"}, "metric must be one of"),
    ],
)
def test_bad_input(row, options, message):
    for verb in desk.calibrate, desk.estimate_seconds:
        with pytest.raises(ValueError, match=message):
            verb([(1, 0.5, 0.2), row], desk.Snapshot(spot=1, dividend=0.02), **options)
