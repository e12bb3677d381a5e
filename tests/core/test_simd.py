import mpmath as mp
import numpy as np
import pytest

from heston_lib._core import simd

RANDOM = np.random.default_rng(1)
SIGNED = RANDOM.choice([-1, 1], 400) * 10 ** RANDOM.uniform(-12, 2.8, 400)
COMPLEX = SIGNED + 1j * RANDOM.permutation(SIGNED)


@pytest.mark.parametrize(
    ("ours", "exact", "points"),
    [
        (simd.exp, mp.exp, SIGNED),
        (lambda x: simd.exp_and_expm1(x)[1], mp.expm1, SIGNED),
        (lambda x: simd.sin_and_cos(x)[0], mp.sin, 100 * SIGNED),
        (lambda x: simd.sin_and_cos(x)[1], mp.cos, 100 * SIGNED),
        (simd.log, mp.log, np.exp(SIGNED)),
        (simd.phase, mp.arg, np.append(COMPLEX, np.exp(1j * np.linspace(-3.1, 3.1, 200)))),
        (simd.complex_sqrt, mp.sqrt, COMPLEX),
        (simd.complex_exp, mp.exp, COMPLEX),
        (lambda z: simd.complex_exp_and_expm1(z)[1], mp.expm1, COMPLEX),
    ],
)
def test_within_a_few_units_in_the_last_place(ours, exact, points):
    with mp.workdps(40):
        assert max(abs(ours(x) / exact(x) - 1) for x in points.tolist()) < 1.5e-15


def test_extreme_arguments_stay_finite():
    assert simd.exp(-np.inf) == simd.exp(-800.0) == 0
    assert simd.complex_exp(complex(-1e30, 1e40)) == 0
    assert simd.reciprocal(0j) == simd.complex_sqrt(0j) == 0
