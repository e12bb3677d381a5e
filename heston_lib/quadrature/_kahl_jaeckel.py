"""Kahl and Jäckel's (2005) map of the half line onto the unit interval."""

import dataclasses
from collections.abc import Callable

import numpy as np

from heston_lib._core import checks
from heston_lib._core.types import Floats
from heston_lib.quadrature._rule import FixedRule, Rule

# With perfect correlation the true rate is 0, and with sigma = 0 it is infinite.
_SLOWEST, _FASTEST = 1e-7, 1e7


@dataclasses.dataclass(frozen=True, kw_only=True)
class KahlJaeckel(FixedRule):
    """Substitute u = -ln(x) / decay, so that no upper limit has to be chosen.

    It suits integrands that already fall as exp(-decay u) where they matter. When sigma is small
    they are bell-shaped there instead, and the nodes stop far too soon.

    Parameters
    ----------
    rule : Rule
        Any rule with fixed nodes on [0, 1], such as ``GaussLobatto(points=32, upper=1)``.
    decay : float, optional
        A pricing formula supplies the model's own rate. For `Heston` that is
        sqrt(1 - rho^2) (v0 + kappa theta T) / sigma.

    Examples
    --------
    >>> rule = hl.quadrature.KahlJaeckel(rule=hl.quadrature.Simpson(points=3, upper=1), decay=2)
    >>> round(rule.integrate(lambda u: 8 * np.exp(-8 * u)), 12)
    1.0
    """

    rule: FixedRule
    decay: float | None = None

    def __post_init__(self) -> None:
        checks.instance("rule", self.rule, FixedRule, "GaussLobatto(points=32, upper=1)")
        nodes, weights = self.rule.nodes, self.rule.weights
        if nodes.min() < 0 or nodes.max() > 1 or abs(weights.sum() - 1) > 1e-9:
            raise ValueError(f"rule must cover the interval from 0 to 1, got {self.rule}")
        if self.decay is not None:
            checks.POSITIVE.number("decay", self.decay)

    def _for_decay(self, decay: Callable[[], float]) -> Rule:
        if self.decay is not None:
            return self
        if not _SLOWEST < (rate := decay()) < _FASTEST:
            raise ValueError(
                "decay must be given: the characteristic function does not decay exponentially "
                "when sigma is 0 or rho is -1 or 1"
            )
        return dataclasses.replace(self, decay=rate)

    def _build(self) -> tuple[Floats, Floats]:
        if self.decay is None:
            raise ValueError("decay must be given when the rule is used outside a pricing formula")
        inside = self.rule.nodes > 0  # x = 0 is u = inf, where a pricing integrand's limit is 0
        x = self.rule.nodes[inside]
        return np.abs(np.log(x)) / self.decay, self.rule.weights[inside] / (x * self.decay)
