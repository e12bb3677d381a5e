"""Payoff transforms, the fundamental transform and their strips."""

import mpmath as mp
import numpy as np
import pytest

import heston_lib as hl
from heston_lib import fourier
from tests.cases import MARKET, SKEWED, parameters
from tests.reference import exact

PAYOFFS = {
    "call": (lambda s, k: max(s - k, 0), 2.0),
    "put": (lambda s, k: max(k - s, 0), -1.0),
    "covered_call": (min, 0.5),
    "cash_call": (lambda s, k: s > k, 0.7),
    "cash_put": (lambda s, k: s < k, -1.0),
    "asset_call": (lambda s, k: s * (s > k), 2.0),
    "asset_put": (lambda s, k: s * (s < k), 0.3),
}


@pytest.mark.parametrize("name", PAYOFFS)
def test_payoff_transforms_against_their_integrals(name):
    payoff, height = PAYOFFS[name]
    z, pieces = 0.8 + 1j * height, mp.log(3) + np.linspace(-60, 60, 25)
    expected = mp.quad(lambda x: mp.exp(1j * z * x) * payoff(mp.exp(x), 3), pieces)
    assert fourier.payoff_transform(name, z, 3) == pytest.approx(complex(expected), rel=1e-11)


@pytest.mark.parametrize("name", PAYOFFS)
@pytest.mark.parametrize("strike", [70, 125])
def test_payoff_prices_against_the_density(name, strike):
    payoff, height = PAYOFFS[name]

    def weighted(x):
        paid = [payoff(level, strike) for level in 100 * np.exp(x)]
        return paid * hl.volatility.log_return_density(SKEWED, MARKET, x, 1)

    kink = np.log(strike / 100)
    halves = (
        hl.quadrature.GaussLegendre(points=200, lower=a, upper=b)
        for a, b in ((-9, kink), (kink, 3))
    )
    expected = MARKET.discount(1) * sum(rule.integrate(weighted) for rule in halves)
    for contour in (None, height):
        found = fourier.price_payoff(SKEWED, MARKET, strike, 1, name, contour=contour)
        assert found == pytest.approx(expected, abs=1e-8)


def test_the_fundamental_transform_against_mpmath():
    expected = complex(mp.exp(exact.log_cf(-(3 + 2j), 1, **parameters(SKEWED))))
    assert fourier.fundamental_transform(SKEWED, 3 + 2j, 1) == pytest.approx(expected, rel=1e-13)


def priced(method):
    return lambda: hl.price(SKEWED, MARKET, 100, 2, method=method)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (
            priced(fourier.FundamentalTransform(payoff="call", contour=0.5)),
            "contour must be between 1 and {upper} .* 0.5",
        ),
        (
            priced(fourier.FundamentalTransform(payoff="call", contour=50)),
            "contour must be between 1 and {upper} .* 50",
        ),
        (priced(fourier.FundamentalTransform(contour=1)), "contour must be between 0 and 1 "),
        (priced(fourier.Parseval(contour=-9)), "contour must be between {lower} and {upper} .* -9"),
        (lambda: fourier.Parseval(contour=1), "contour must not be 0 or 1"),
        (
            lambda: fourier.fundamental_transform(SKEWED, 50j, 2),
            "z must have an imaginary part between {lower} and {upper}",
        ),
        (lambda: fourier.payoff_transform("put", 1 + 0.5j, 1), "between -inf and 0 for a put"),
        (
            lambda: fourier.price_payoff(SKEWED, MARKET, 90, 2, "put", contour=-9),
            "between {lower} and 0",
        ),
        (lambda: fourier.price_payoff(SKEWED, MARKET, 90, 2, "digital"), "payoff must be one of"),
        (
            lambda: fourier.price_payoff(SKEWED.replace(rho=0.9, sigma=4), MARKET, 90, 30, "call"),
            "no usable strip",
        ),
    ],
)
def test_a_contour_outside_its_strip_gives_the_strip(attempt, message):
    lower, upper = (f"{order:.6g}" for order in SKEWED.moment_range(2))
    with pytest.raises(ValueError, match=message.format(lower=lower, upper=upper)):
        attempt()
