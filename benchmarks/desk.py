"""The desk's first example, which its original program fitted in 3,244 seconds."""

import heston_lib as hl
from benchmarks.european import best_times
from tests.desk.example import RANGES, SMILE, TODAY

if __name__ == "__main__":
    print("\nThe desk's smile (targets: chi-squared 0.1475, in 50 ms and in 5 s)")
    evolution = hl.calibration.DifferentialEvolution(generations=500, tolerance=1e-3)
    for name, optimizer in {"default": None, "differential evolution": evolution}.items():

        def fit(optimizer=optimizer):
            return hl.desk.calibrate(SMILE, TODAY, ranges=RANGES, optimizer=optimizer)

        (seconds,) = best_times(fit, rounds=3)
        print(f"{name:24}{seconds:7.3f} s, chi-squared {fit().error:.5f}")
