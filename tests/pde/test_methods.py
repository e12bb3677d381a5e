import re

import numpy as np
import pytest

import heston_lib as hl
from heston_lib.pde import ADI, Grid, Weighted
from heston_lib.pde._operator import operator
from tests.cases import MARKET, MODELS, SKEWED, TWO_FACTORS

SCHEMES = "douglas", "craig_sneyd", "modified_craig_sneyd", "hundsdorfer_verwer"
SMALL = Grid(spot_points=30, variance_points=15)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("scheme", ["crank_nicolson", *SCHEMES[1:]])
def test_second_order_convergence_to_the_fourier_price(name, scheme):
    case = MODELS[name], MARKET, [75, 100, 130], 0.5, ["put", "call", "call"]

    def error(n):
        settings = {"grid": Grid(spot_points=2 * n, variance_points=n), "steps": n}
        method = ADI(scheme=scheme, **settings) if scheme in SCHEMES else Weighted(**settings)
        return np.abs(method.raw_price(*case) - hl.price(*case)).max()

    assert np.log2(error(30) / error(60)) == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize(
    ("method", "options", "order"),
    [
        (Weighted, {"weight": 1}, 1),
        (Weighted, {"weight": 0.5}, 2),
        (ADI, {"scheme": "douglas"}, 1),
        (ADI, {"scheme": "craig_sneyd", "weight": 1}, 1),
        *[(ADI, {"scheme": scheme}, 2) for scheme in SCHEMES[1:]],
    ],
)
def test_order_in_time(method, options, order):
    a, b, c = (
        method(grid=SMALL, steps=steps, **options).raw_price(SKEWED, MARKET, 110, 0.5)
        for steps in (200, 400, 800)
    )
    assert np.log2((a - b) / (b - c)) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("stretched", [False, True])
def test_the_operator_is_exact_for_a_quadratic(stretched):
    grid, m = Grid(spot_points=9, variance_points=7, stretched=stretched), SKEWED
    s, v = np.meshgrid(grid.spots, grid.variances)
    found = operator(m, grid, 0.05, 0.02).whole @ (s * s * v * v).ravel()
    rates = v + 4 * m.rho * m.sigma + 0.06 - 2 * m.kappa - 0.05
    exact = s * s * v * (v * rates + m.sigma**2 + 2 * m.kappa * m.theta)
    np.testing.assert_allclose(found.reshape(s.shape)[:-1, :-1], exact[:-1, :-1], atol=1e-12)


def test_the_steps_that_the_error_asks_for_are_enough_and_are_needed():
    case = SKEWED, MARKET, 100, 0.5
    with pytest.raises(ValueError, match=r"steps must be at least \d+ .* got 10") as caught:
        Weighted(grid=SMALL, steps=10, weight=0).raw_price(*case)
    needed = int(re.search(r"\d+", str(caught.value))[0])
    enough = Weighted(grid=SMALL, steps=needed, weight=0).raw_price(*case)
    assert enough == pytest.approx(Weighted(grid=SMALL).raw_price(*case), abs=0.01)
    whole = operator(SKEWED, SMALL, 0, -0.02).whole.toarray()
    assert np.abs(1 + 0.5 / (0.9 * needed) * np.linalg.eigvals(whole)).max() > 1.1
    with pytest.raises(ValueError, match="steps must be at least"):
        ADI(grid=SMALL, steps=10, weight=0).raw_price(*case)


def test_bad_input():
    with pytest.raises(ValueError, match="max_spot must be above 5"):
        hl.price(SKEWED, MARKET, 20, 1, method=ADI())
    with pytest.raises(ValueError, match="model must be an object such as Heston"):
        hl.price(TWO_FACTORS, MARKET, 100, 1, method=ADI())
    with pytest.raises(ValueError, match="scheme must be one of"):
        ADI(scheme="MCS")
    with pytest.raises(ValueError, match="spot_points must be a whole number from 5 to 1000"):
        Grid(spot_points=10**6)
