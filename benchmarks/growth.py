"""How the cost of each job grows at ten times the size."""

from functools import partial

import numpy as np

import heston_lib as hl
from benchmarks import american, simulation
from benchmarks.calibration import TRUTH, surface
from benchmarks.european import MARKET, YEARS, best_times


def options(strikes, expiries):
    years = np.geomspace(YEARS.min(), YEARS.max(), expiries)[:, None]
    return 100 * np.exp(0.2 * np.linspace(-3, 2, strikes) * np.sqrt(years)), years


def prices(strikes, expiries):
    return partial(hl.price, TRUTH, MARKET, *options(strikes, expiries))


def fit(strikes, expiries):
    return partial(hl.calibrate, surface(*options(strikes, expiries), noise=0.002))


def puts(strikes, expiries):
    years = np.linspace(0.25, 0.5, expiries)[:, None]
    return partial(hl.american, american.MODEL, american.MARKET, np.linspace(7, 11, strikes), years)


def paths(thousands, steps):
    return partial(simulation.ours, paths=1000 * thousands, steps=steps, progress=False)


JOBS = {
    "surface, 100 strikes x 10 expiries": (prices, 100, 10),
    "calibration, 10 strikes x 10 expiries": (fit, 10, 10),
    "simulation, 50 thousand paths x 100 steps": (paths, 50, 100),
    "American, 100 strikes x 1 expiry": (puts, 100, 1),
}

if __name__ == "__main__":
    print("\nTime when either size is ten times as large, over the time before")
    print(f"{'':44}{'first':>8}{'second':>8}")
    for name, (job, first, second) in JOBS.items():
        runs = job(first, second), job(10 * first, second), job(first, 10 * second)
        base, wider, longer = best_times(*runs)
        print(f"{name:44}{wider / base:8.1f}{longer / base:8.1f}")
