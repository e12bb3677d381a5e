import numba
import numpy as np

from heston_lib._core.lanes import larger, load, store, transpose, zeros


def test_arithmetic_and_transposition_are_numpys():
    @numba.njit
    def run(x, out, turned):
        store(out, 1, larger((2.0 - load(x, 3)) * load(x, 20) / 4.0 + load(x, 0), 0.1))
        transpose(x, 2, x.shape[1], turned, 1, turned.shape[1])

    x, out, turned = np.random.default_rng(0).normal(size=(8, 11)), np.zeros(9), zeros(8, 9)
    run(x, out, turned)
    flat = x.ravel()
    np.testing.assert_allclose(
        out[1:], np.maximum((2 - flat[3:11]) * flat[20:28] / 4 + flat[:8], 0.1)
    )
    assert (turned[:, 1:] == x[:, 2:10].T).all()
    assert out[0] == turned.ctypes.data % 64 == turned[:, 0].any() == 0
