import mpmath as mp
import numpy as np
import pytest

import heston_lib as hl
from heston_lib import quadrature


@pytest.mark.parametrize("points", [1, 2, 5, 32, 100])
def test_laguerre_against_mpmath(points):
    with mp.workdps(60):
        nodes, weights = mp.gauss_quadrature(points, "laguerre")
        weights = [float(w * mp.exp(x)) for x, w in zip(nodes, weights, strict=True)]
    rule = quadrature.GaussLaguerre(points=points)
    assert rule.nodes == pytest.approx([float(x) for x in nodes], rel=1e-14)
    assert rule.weights == pytest.approx(weights, rel=1e-12)


@pytest.mark.parametrize("points", [200, 1000, 4000])
def test_laguerre_at_orders_where_plain_weights_underflow(points):
    rates = np.array([1, 40 / points])
    found = quadrature.GaussLaguerre(points=points).integrate(lambda x: np.exp(-np.outer(x, rates)))
    assert found == pytest.approx(1 / rates, rel=1e-11)


def test_trapezoid_is_second_order():
    coarse, fine = (
        quadrature.Trapezoid(lower=1, upper=3, points=n).integrate(np.exp) - (np.e**3 - np.e)
        for n in (5001, 10_001)
    )
    assert coarse / fine == pytest.approx(4, rel=1e-3)


def test_adaptive_warns_when_it_cannot_converge():
    with pytest.warns(hl.AccuracyWarning, match="decays too slowly"):
        quadrature.Adaptive().integrate(lambda x: np.sin(x) / (1 + x))


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: quadrature.GaussLaguerre(points=0), "points must be a whole number from 1 to"),
        (lambda: quadrature.GaussLaguerre(points=10**9), "from 1 to 10000, got 1000000000"),
        (lambda: quadrature.Trapezoid(points=9.5, upper=1), "points must be a whole number"),
        (lambda: quadrature.Trapezoid(points=9, upper=-1), "upper must be above lower"),
        (lambda: quadrature.Tabulated(nodes=[1], weights=[1, 2]), "lists of one length"),
        (lambda: quadrature.Adaptive(tolerance=0), "tolerance must be a finite number above 0"),
    ],
)
def test_bad_settings(attempt, message):
    with pytest.raises(ValueError, match=message):
        attempt()
