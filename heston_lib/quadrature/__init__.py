"""Integration rules. Pass one as `rule=` to a formula, or call its `integrate`."""

from heston_lib.quadrature._adaptive import Adaptive
from heston_lib.quadrature._double import double_integral
from heston_lib.quadrature._gauss import GaussLaguerre, GaussLegendre, GaussLobatto
from heston_lib.quadrature._kahl_jaeckel import KahlJaeckel
from heston_lib.quadrature._multi_domain import MultiDomain
from heston_lib.quadrature._newton_cotes import Midpoint, Simpson, ThreeEighths, Trapezoid
from heston_lib.quadrature._rule import Rule, Tabulated

__all__ = [
    "Adaptive",
    "GaussLaguerre",
    "GaussLegendre",
    "GaussLobatto",
    "KahlJaeckel",
    "Midpoint",
    "MultiDomain",
    "Rule",
    "Simpson",
    "Tabulated",
    "ThreeEighths",
    "Trapezoid",
    "double_integral",
]
