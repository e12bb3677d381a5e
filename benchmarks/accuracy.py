"""The default pricer against an extended-precision reference, on the whole stress grid."""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import heston_lib as hl
from tests.reference import exact, ray
from tests.reference.stress_grid import FORWARDS_AND_STRIKES, MATURITIES, PARAMETERS

FORWARD, STRIKE = np.tile(np.array(FORWARDS_AND_STRIKES).T, len(MATURITIES))
MATURITY = np.repeat(MATURITIES, len(FORWARDS_AND_STRIKES))
MPMATH_SAMPLE = 200


def reference_prices(parameters):
    """Out-of-the-money prices in long double, refined until halving the step changes nothing."""
    wide = {name: np.longdouble(value) for name, value in parameters.items()}
    k = np.log(STRIKE.astype(np.longdouble) / FORWARD)
    order, angle, scale = ray.ray(k.astype(float), MATURITY, **parameters)
    heading = scale * np.exp(1j * angle.astype(np.longdouble))
    residue = np.where((order > 0) & (order < 1), np.minimum(FORWARD, STRIKE), 0.0)

    def terms(cases, t):
        length = np.exp(t - np.exp(-t))
        z = -1j * order[cases] + heading[cases] * length
        exponent = ray.log_cf(z, MATURITY[cases], **wide) - 1j * z * k[cases]
        return np.exp(exponent) / (z * (z + 1j)) * heading[cases] * length * (1 + np.exp(-t))

    step, cases = np.longdouble(0.25), np.arange(k.size)
    coarse = terms(cases, np.arange(-4, 25, step)[:, None])
    alive = np.abs(coarse) > 1e-24 * np.abs(coarse).max(axis=0)
    end = -4 + step * (np.flatnonzero(alive.any(axis=1))[-1] + 1)
    integral = step * coarse.sum(axis=0).real
    for _ in range(12):
        fresh = terms(cases, np.arange(-4 + step / 2, end, step)[:, None]).sum(axis=0).real
        step, previous = step / 2, integral[cases]
        integral[cases] = previous / 2 + step * fresh
        prices = residue - STRIKE * integral / (4 * np.arctan(np.longdouble(1)))
        change = STRIKE[cases] * np.abs(integral[cases] - previous)
        cases = cases[change > np.clip(1e-10 * np.abs(prices[cases]), 1e-320, 1e-14)]
        if not cases.size:
            return prices.astype(float)
    raise ArithmeticError(f"the reference did not converge for {parameters}")


def our_prices(parameters):
    """Priced in batches, where strikes share work, and one at a time."""
    model = hl.Heston(**parameters)
    kind = np.where(STRIKE >= FORWARD, "call", "put")
    batch = FORWARD * hl.price(model, hl.Market(spot=1), STRIKE / FORWARD, MATURITY, kind)
    alone = [
        hl.price(model, hl.Market(spot=forward), strike, maturity, side)
        for forward, strike, maturity, side in zip(FORWARD, STRIKE, MATURITY, kind, strict=True)
    ]
    return batch, alone


def reference_error(reference):
    """The long-double values against mpmath, on a sample of the prices that the target covers."""
    covered = np.argwhere(reference >= 1e-16 * FORWARD)
    errors = []
    for row, case in np.random.default_rng(1).choice(covered, MPMATH_SAMPLE):
        value = exact.out_of_the_money_price(
            FORWARD[case], STRIKE[case], MATURITY[case], **PARAMETERS[row]
        )
        errors.append(abs(float(reference[row, case] / value - 1)))
    return max(errors)


def report(reference):
    ours = np.array([our_prices(parameters) for parameters in PARAMETERS]).swapaxes(0, 1)
    error = np.abs(ours - reference).max(axis=0)
    absolute = (error / np.maximum(FORWARD, STRIKE)).max()
    invalid = np.count_nonzero(~(ours >= 0))

    def relative(floor):
        covered = reference >= floor * FORWARD
        return (error[covered] / reference[covered]).max()

    print(f"{reference.size:,} cases")
    print(f"absolute error / max(spot, strike)     {absolute:8.1e}   target 1e-12")
    print(f"relative error, price >= 1e-16 x spot  {relative(1e-16):8.1e}   target 1e-06")
    print(f"relative error, price >= 1e-290 x spot {relative(1e-290):8.1e}")
    print(f"negative or NaN                        {invalid:8d}   target 0")
    print(f"reference against mpmath, relative     {reference_error(reference):8.1e}")
    return absolute <= 1e-12 and relative(1e-16) <= 1e-6 and not invalid


def main():
    if np.finfo(np.longdouble).eps > 1e-18:
        sys.exit("The reference needs a long double wider than 64 bits, as on Linux.")
    with ProcessPoolExecutor() as pool:
        reference = np.array(list(pool.map(reference_prices, PARAMETERS, chunksize=25)))
    if not report(reference):
        sys.exit("A target was missed.")


if __name__ == "__main__":
    main()
