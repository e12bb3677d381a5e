"""What the textbook pricing formulas share."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heston_lib._core import checks
from heston_lib._core.options import Options
from heston_lib._core.types import Complexes, FloatOrArray, Floats
from heston_lib.market import Market
from heston_lib.models import Model
from heston_lib.models._model import check_model
from heston_lib.quadrature import Adaptive, Rule

# Several integrands are 0 / 0 at the origin. They are even, so here they equal their limit.
_NEAR_ZERO = 1e-8
_BATCH = 512

# From a column of frequencies to a column for each strike.
SmileIntegrand = Callable[[Floats], Floats]


class Smile(NamedTuple):
    """One model and maturity, with strikes as k = ln(K / F)."""

    model: Model
    maturity: float
    k: Floats
    log_spot: float  # ln(S / F)

    @classmethod
    def of(cls, model: Model, market: Market, strike: ArrayLike, maturity: float) -> "Smile":
        check_model(model)
        checks.instance("market", market, Market, "Market(spot=100)")
        years = checks.FUTURE_MATURITY.number("maturity", maturity)
        forward = market.forward(years)
        k = np.log(checks.PRICE_LEVEL.array("strike", strike) / forward)
        return cls(model, years, k, float(np.log(market.spot / forward)))

    def transform(self, z: ArrayLike) -> Complexes:
        """exp(-izk) phi(z): the characteristic function of ln(S_T / K)."""
        return np.exp(self.model._log_transform(z, self.maturity) - 1j * np.asarray(z) * self.k)

    def check_moment(self, name: str, value: float, *, offset: float = 0.0) -> None:
        """Refuse a setting that needs the moment of order `value + offset` when it is infinite."""
        if np.isinf(self.model._log_moment(value + offset, self.maturity)):
            lower, upper = self.model.moment_range(self.maturity)
            raise ValueError(
                f"{name} must be between {lower - offset:.6g} and {upper - offset:.6g} at maturity "
                f"{self.maturity:g}, where the moments of the price are finite, got {value!r}"
            )


def frequencies(u: ArrayLike) -> Floats:
    values = checks.FINITE.array("u", u)
    return np.where(np.abs(values) < _NEAR_ZERO, _NEAR_ZERO, values)


class Method(ABC):
    """A way to price the calls of one maturity. Puts follow by parity."""

    @abstractmethod
    def _calls(self, smile: Smile) -> Floats:
        """Call prices over the discounted forward."""

    def raw_price(
        self,
        model: Model,
        market: Market,
        strike: ArrayLike,
        maturity: ArrayLike,
        kind: ArrayLike = "call",
    ) -> FloatOrArray:
        """The method's own number, even a negative one: for studying its error.

        `heston_lib.price` takes the same arguments, checks this number and bounds it.
        """
        options = Options.of(market, strike, maturity, kind)
        values = options.lower_bound
        for years, positions in options.by_maturity():
            if years > 0:
                smile = Smile.of(model, market, options.strike[positions], years)
                calls = self._calls(smile)
                prices = np.where(options.is_call[positions], calls, calls + np.expm1(smile.k))
                values[positions] = prices * (options.discount * options.forward)[positions]
        if not np.isfinite(values).all():
            where = options.describe(int(np.isfinite(values).argmin()))
            raise ValueError(f"{self} overflows at {where}; omit method= to use the default")
        return options.shaped(values)


@dataclass(frozen=True, kw_only=True)
class Quadrature(Method):
    """A method whose integrals over u from 0 to infinity are left to a `rule`."""

    rule: Rule = field(default_factory=Adaptive)

    def __post_init__(self) -> None:
        check_rule(self.rule)

    @abstractmethod
    def _batch(self, smile: Smile) -> Floats: ...

    def _calls(self, smile: Smile) -> Floats:
        batches = np.split(smile.k, range(_BATCH, smile.k.size, _BATCH))
        return np.concatenate([self._batch(smile._replace(k=k)) for k in batches])


@dataclass(frozen=True, kw_only=True)
class Formula(Quadrature):
    """A call price that is a known part plus one integral."""

    @abstractmethod
    def _parts(self, smile: Smile) -> tuple[Floats, SmileIntegrand]: ...

    def _batch(self, smile: Smile) -> Floats:
        known, integrand = self._parts(smile)
        return known + integrate(self.rule, integrand)

    def integrand(
        self, model: Model, market: Market, strike: float, maturity: float, u: ArrayLike
    ) -> FloatOrArray:
        """What the rule integrates, in units of the discounted forward."""
        smile = Smile.of(model, market, checks.PRICE_LEVEL.number("strike", strike), maturity)
        return checks.unwrap(self._parts(smile)[1](frequencies(u)))


def integrate(rule: Rule, integrand: SmileIntegrand) -> Floats:
    """One integral for each strike."""
    return rule.integrate(
        lambda u: integrand(frequencies(checks.NON_NEGATIVE.array("rule's nodes", u))[:, None])
    )


def check_rule(rule: Rule) -> None:
    checks.instance("rule", rule, Rule, "quadrature.GaussLaguerre(points=32)")
