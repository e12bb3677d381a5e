"""Integration rules. Pass one as `rule=` to a formula, or call its `integrate`."""

from heston_lib.quadrature._adaptive import Adaptive
from heston_lib.quadrature._gauss import GaussLaguerre
from heston_lib.quadrature._newton_cotes import Trapezoid
from heston_lib.quadrature._rule import Rule, Tabulated

__all__ = ["Adaptive", "GaussLaguerre", "Rule", "Tabulated", "Trapezoid"]
