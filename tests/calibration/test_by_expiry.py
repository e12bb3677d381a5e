import numpy as np
import pytest

import heston_lib as hl
from heston_lib import calibration
from tests.cases import FAMILIES, MARKET, SKEWED

TRUTH = FAMILIES["piecewise"]._with({"kappa_1": 2, "kappa_2": 2, "kappa_3": 2})


def quotes_from(models):
    years = np.array(TRUTH.times)[:, None]
    strikes = 100 * np.exp(0.2 * np.linspace(-2, 1.5, 11) * np.sqrt(years))
    vols = list(map(hl.implied_vol, models, [MARKET] * 3, strikes, years))
    return hl.Quotes(MARKET, strike=strikes, maturity=years, implied_vol=vols)


def test_elices_recovers_the_periods(tmp_path):
    fit = calibration.elices(quotes_from([TRUTH] * 3), fixed={"kappa": 2})
    assert fit.model.times == pytest.approx(TRUTH.times)
    assert fit.parameters == pytest.approx(TRUTH._values(), abs=1e-6)
    assert len(fit.quotes) == 33
    assert list(fit.standard_errors) == [
        "v0",
        *(f"{name}_{n}" for n in (1, 2, 3) for name in ("theta", "sigma", "rho")),
    ]
    fit.save(tmp_path / "fit.json")
    assert hl.Fit.load(tmp_path / "fit.json").model == fit.model


def test_mikhailov_noegel_puts_each_new_period_first():
    def backwards(n):
        lists = {name: getattr(TRUTH, name)[:n][::-1] for name in ("theta", "sigma", "rho")}
        times = np.diff(TRUTH.times, prepend=0)[:n][::-1].cumsum()
        return hl.PiecewiseHeston(v0=0.02 * n, times=times, kappa=[2] * n, **lists)

    models = [backwards(n) for n in (1, 2, 3)]
    fits = calibration.mikhailov_noegel(quotes_from(models), start=SKEWED, fixed={"kappa": 2})
    for fit, model in zip(fits, models, strict=True):
        assert fit.parameters == pytest.approx(model._values(), abs=1e-5)


def test_the_expansions_joint_fit_is_close_when_sigma_is_small():
    gentle = hl.PiecewiseHeston(
        v0=0.04, times=TRUTH.times, kappa=2, theta=[0.03, 0.06, 0.05], sigma=[0.1] * 3, rho=-0.6
    )
    fit = hl.calibrate(
        quotes_from([gentle] * 3),
        hl.PiecewiseHeston,
        start=gentle._with({"theta_2": 0.02, "sigma_1": 0.3}),
        fixed={"kappa": 2, "v0": 0.04, "rho": -0.6},
        method=hl.expansions.BenhamouGobetMiri(),
    )
    assert fit.parameters == pytest.approx(gentle._values(), abs=0.005)


def test_a_plain_name_stands_for_every_factor():
    limits = {"sigma_2": (0.3, 0.4), "sigma": (0.1, 0.2)}
    fit = hl.calibrate(quotes_from([TRUTH] * 3), hl.DoubleHeston, bounds=limits, fixed={"rho": 0})
    assert fit.model.first.sigma <= 0.2 < 0.3 <= fit.model.second.sigma
    assert fit.model.first.rho == fit.model.second.rho == 0


def test_bad_input():
    quotes = quotes_from([TRUTH] * 3)
    with pytest.raises(ValueError, match="a keyword must be one of 'loss'"):
        calibration.elices(quotes, prior=SKEWED)
    with pytest.raises(ValueError, match="start must be an object such as Heston"):
        calibration.elices(quotes, start=TRUTH)
    other = hl.PiecewiseHeston._constant(SKEWED, [1, 2])
    with pytest.raises(ValueError, match="prior must have the same parameters"):
        hl.calibrate(quotes, hl.PiecewiseHeston, start=TRUTH, prior=other)
