"""Simulation: ours beside PyFENG's in one run, and the memory of a long run."""

from functools import partial

import pyfeng

import heston_lib as hl
from benchmarks.european import MARKET, MODELS, PRINT_PEAK, best_times, fresh_python

PATHS, STEPS = 50_000, 100
MODEL = MODELS["benchmark"]
NANOSECONDS = 1e9 / (PATHS * STEPS)
ours = partial(hl.monte_carlo, MODEL, MARKET, 100, 1.0, paths=PATHS, steps=STEPS, seed=1)

LONG_RUN = """
import heston_lib as hl
model, market = hl.Heston(v0=0.04, kappa=1.5, theta=0.04, sigma=0.5, rho=-0.7), hl.Market(spot=100)
hl.monte_carlo(model, market, maturity=1.0, paths=10_000_000, progress=False, {})
"""


def pyfeng_call(antithetic):
    parameters = {"vov": MODEL.sigma, "rho": MODEL.rho, "mr": MODEL.kappa, "theta": MODEL.theta}
    run = {"n_path": PATHS, "dt": 1 / STEPS, "rn_seed": 1, "antithetic": antithetic}
    peer = pyfeng.HestonMcAndersen2008(
        MODEL.v0, intr=MARKET.rate, divr=MARKET.dividend, **parameters, **run
    )
    return lambda: float(peer.price(100.0, MARKET.spot, 1.0))


def against_pyfeng():
    print(f"\nQE, {PATHS:,} paths of {STEPS} steps, ns a step (target: 10 times PyFENG)")
    print(f"{'':12}{'ours':>6}{'one core':>10}{'PyFENG':>8}{'ratio':>7}{'one core':>10}  prices")
    for antithetic in (False, True):
        run, theirs = partial(ours, antithetic=antithetic), pyfeng_call(antithetic)
        both, one, peer = NANOSECONDS * best_times(run, partial(run, threads=1), theirs)
        print(
            f"{'antithetic' if antithetic else 'plain':12}{both:6.1f}{one:10.1f}{peer:8.1f}"
            f"{peer / both:7.1f}{peer / one:10.1f}  {run().price:.3f} ± {run().error:.3f} and "
            f"{theirs():.3f}; exact {hl.price(MODEL, MARKET, 100, 1.0):.3f}"
        )


def each_scheme():
    print("\nEach scheme, ns a step")
    model = MODEL.replace(sigma=0.3)  # which every scheme can handle
    run = partial(hl.monte_carlo, model, MARKET, 100, 1.0, paths=PATHS, steps=STEPS)
    runs = [partial(run, scheme=scheme) for scheme in hl.simulation.SCHEMES]
    for scheme, seconds in zip(hl.simulation.SCHEMES, best_times(*runs), strict=True):
        print(f"{scheme:24}{NANOSECONDS * seconds:5.1f}")


def memory():
    print("\n10 million paths of 100 steps, peak memory of the process (target: 300 MB)")
    asian = "payoff=lambda paths: (paths.spot.mean(axis=1) - 100).clip(0)"
    for label, what in (("European", "strike=100"), ("Asian", asian)):
        peak = fresh_python(LONG_RUN.format(what) + PRINT_PEAK)
        print(f"{label:10}{float(peak):4.0f} MB")


if __name__ == "__main__":
    against_pyfeng()
    each_scheme()
    memory()
