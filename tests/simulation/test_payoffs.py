"""Payoffs of the path against QuantLib, on the contracts that chapter 7 shows."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
import QuantLib as ql

import heston_lib as hl
from tests.reference.quantlib import TODAY, quantlib_model

MODEL = hl.Heston(v0=0.03, kappa=6.2, theta=0.06, sigma=0.5, rho=-0.7)
MARKET = hl.Market(spot=100, rate=0.03, dividend=0.02)
CHAPTER = Path(__file__).parents[2] / "chapters" / "07_simulation.ipynb"
EXPIRY = ql.EuropeanExercise(TODAY + 365)
FIXINGS = [TODAY + 73 * n for n in range(1, 6)]
run = partial(hl.monte_carlo, MODEL, MARKET, maturity=1, paths=200_000, seed=1, progress=False)


def geometric(paths, strike=100):
    return np.maximum(np.exp(np.log(paths.spot[:, 20::20]).mean(axis=1)) - strike, 0)


def quantlib_asian(average, engine, strike=100):
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, strike)
    start = 1.0 if average == ql.Average.Geometric else 0.0
    option = ql.DiscreteAveragingAsianOption(average, start, 0, FIXINGS, payoff, EXPIRY)
    option.setPricingEngine(engine)
    return option


def quantlib_process():
    quantlib_model(MODEL, MARKET)  # sets the date
    rate, dividend = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, value, ql.Actual365Fixed()))
        for value in (MARKET.rate, MARKET.dividend)
    )
    spot = ql.QuoteHandle(ql.SimpleQuote(MARKET.spot))
    return ql.HestonProcess(rate, dividend, spot, 0.03, 6.2, 0.06, 0.5, -0.7)


def quantlib_geometric(strike=100):
    engine = ql.AnalyticDiscreteGeometricAveragePriceAsianHestonEngine(quantlib_process())
    return quantlib_asian(ql.Average.Geometric, engine, strike).NPV()


def test_geometric_asians_from_one_set_of_paths():
    strikes = 80, 100, 125
    ours = run(payoff=lambda paths: np.column_stack([geometric(paths, k) for k in strikes]))
    theirs = [quantlib_geometric(strike) for strike in strikes]
    assert (np.abs(ours.price - theirs) < 4 * ours.error).all()
    assert f"{theirs[1]:.4f}" in CHAPTER.read_text(encoding="utf-8")


def test_an_arithmetic_asian_with_the_geometric_as_its_control():
    def arithmetic(paths):
        return np.maximum(paths.spot[:, 20::20].mean(axis=1) - 100, 0)

    ours = run(payoff=arithmetic, control_variate=(geometric, quantlib_geometric()))
    engine = ql.MCDiscreteArithmeticAPHestonEngine(
        quantlib_process(), "pr", timeSteps=50, requiredSamples=20_000, seed=1, controlVariate=True
    )
    theirs = quantlib_asian(ql.Average.Arithmetic, engine)
    assert abs(ours.price - theirs.NPV()) < 4 * np.hypot(ours.error, theirs.errorEstimate())
    assert ours.error < run(payoff=arithmetic).error / 15


def test_a_barrier_watched_between_the_steps():
    def down_and_out(paths):
        height = np.log(np.maximum(paths.spot / 85, 1))
        spread = (paths.variance[:, 1:] + paths.variance[:, :-1]) / 2 * np.diff(paths.times)
        survival = -np.expm1(-2 * height[:, 1:] * height[:, :-1] / spread)
        return survival.prod(axis=1) * np.maximum(paths.spot[:, -1] - 100, 0)

    payoff = ql.PlainVanillaPayoff(ql.Option.Call, 100)
    option = ql.BarrierOption(ql.Barrier.DownOut, 85, 0, payoff, EXPIRY)
    option.setPricingEngine(ql.FdHestonBarrierEngine(quantlib_model(MODEL, MARKET), 200, 400, 50))
    ours = run(payoff=down_and_out, steps=400, control_variate=True)
    assert abs(ours.price - option.NPV()) < 4 * ours.error
    assert f"{option.NPV():.3f}" in CHAPTER.read_text(encoding="utf-8")


def test_a_payoff_may_be_true_or_false():
    digital = run(payoff=lambda paths: paths.spot[:, -1] > 120, steps=25)
    spread = -np.diff(hl.price(MODEL, MARKET, [119.99, 120.01], 1))[0] / 0.02
    assert digital.price == pytest.approx(spread, abs=4 * digital.error)
