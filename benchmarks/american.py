"""American puts: ours beside QuantLib's finite differences, in one run and on one core."""

import numpy as np

import heston_lib as hl
from benchmarks.european import best_times
from tests.reference.quantlib import quantlib_american

MODEL = hl.Heston(v0=0.0625, kappa=5, theta=0.16, sigma=0.9, rho=0.1)
MARKET, PUBLISHED = hl.Market(spot=9, rate=0.1), 1.10763


def ours(strike=10):
    return hl.american(MODEL, MARKET, strike, 0.25).price


if __name__ == "__main__":
    # QuantLib counts whole days, so run its clock 365 / 360 times as fast for 90 of them.
    pace = 365 / 360
    scaled = {name: pace * getattr(MODEL, name) for name in ("v0", "kappa", "theta", "sigma")}
    market = hl.Market(spot=9, rate=0.1 * pace)
    theirs = quantlib_american(MODEL.replace(**scaled), market, 10, 90, "put", (400, 400, 100))
    one, many, peer = best_times(ours, lambda: ours(np.linspace(7, 10.5, 100)), theirs, rounds=3)
    print("\nIkonen and Toivanen's put at a spot of 9 (target: 30 times QuantLib)")
    print(f"ours      {1e3 * one:6.0f} ms, error {ours() - PUBLISHED:8.1e}, ratio {peer / one:.0f}")
    print(f"QuantLib  {1e3 * peer:6.0f} ms, error {theirs() - PUBLISHED:8.1e}")
    print(f"100 strikes {1e3 * many:4.0f} ms")
