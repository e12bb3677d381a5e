import numpy as np
import pytest
import QuantLib as ql

import heston_lib as hl
from heston_lib import black_scholes as bs
from tests.cases import MARKET
from tests.reference.exact import black_time_value

UNIT = hl.Market(spot=1)


@pytest.fixture(scope="module")
def wings():
    """Deviations from 1e-5 to 6, out to 36 standard deviations, with their mpmath prices."""
    random = np.random.default_rng(5)
    deviation = 10 ** random.uniform(-5, np.log10(6), 1500)
    distance = random.choice([-1, 1], 1500) * 36 * random.uniform(0, 1, 1500) ** 3
    strike = np.exp(np.clip(distance * deviation, -30, 30))
    price = np.array(
        [float(black_time_value(1, k, s)) for k, s in zip(strike, deviation, strict=True)]
    )
    return deviation, strike, np.where(strike < 1, "put", "call"), price


def test_prices_in_the_wings(wings):
    deviation, strike, kind, price = wings
    assert price.min() < 1e-280
    assert bs.price(deviation, UNIT, strike, 1, kind) == pytest.approx(price, rel=1e-12, abs=0)


def test_implied_volatilities_in_the_wings(wings):
    deviation, strike, kind, price = wings
    found = bs.implied_vol(price, UNIT, strike, 1, kind)
    assert found == pytest.approx(deviation, rel=1e-12, abs=0)


@pytest.mark.parametrize("kind", ["call", "put"])
@pytest.mark.parametrize("strike", [60, 100, 150])
def test_greeks_and_inversion_against_quantlib(strike, kind):
    payoff = ql.PlainVanillaPayoff(ql.Option.Call if kind == "call" else ql.Option.Put, strike)
    peer = ql.BlackCalculator(payoff, MARKET.forward(2), 0.3 * np.sqrt(2), MARKET.discount(2))
    ours = bs.greeks(0.3, MARKET, strike, 2, kind)
    assert (ours.price, ours.delta, ours.gamma, ours.theta, ours.rho, ours.vega) == pytest.approx(
        (
            peer.value(),
            peer.delta(100),
            peer.gamma(100),
            peer.theta(100, 2),
            peer.rho(2),
            peer.vega(2),
        ),
        rel=1e-11,
    )
    up, down = (bs.greeks(0.3 + bump, MARKET, strike, 2, kind) for bump in (1e-5, -1e-5))
    assert ours.vanna == pytest.approx((up.delta - down.delta) / 2e-5, rel=1e-7)
    assert ours.volga == pytest.approx((up.vega - down.vega) / 2e-5, rel=1e-7)
    assert bs.implied_vol(peer.value(), MARKET, strike, 2, kind) == pytest.approx(0.3, rel=1e-12)


def test_zero_volatility_and_zero_time():
    assert bs.price(0.2, MARKET, [90, 100, 110], 0).tolist() == [10, 0, 0]
    floor = bs.price(0, MARKET, [90, 110], 1)
    assert floor == pytest.approx([100 * np.exp(-0.01) - 90 * np.exp(-0.03), 0])
    assert bs.implied_vol(floor, MARKET, [90, 110], 1).tolist() == [0, 0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            (5, MARKET, 90, 1),
            r"price must be at least 11\.66.* below 99\.00.* strike 90 .* got 5\.0",
        ),
        ((99.5, MARKET, 90, 1), r"below 99\.00.* got 99\.5"),
        ((-1, MARKET, 90, 1), "price must be a finite number, 0 or more, got -1"),
        ((12, MARKET, 90, 0), "maturity must be above 0"),
        ((12, 100, 90, 1), "market must be an object such as Market"),
    ],
)
def test_prices_that_fix_no_volatility(arguments, message):
    with pytest.raises(ValueError, match=message):
        bs.implied_vol(*arguments)
