"""The result of `heston_lib.greeks`, and Greeks by finite differences."""

from heston_lib.sensitivities._bumping import Bumping
from heston_lib.sensitivities._result import FactorGreeks, Greeks

__all__ = ["Bumping", "FactorGreeks", "Greeks"]
