"""The spot price and the rates."""

from heston_lib.market._curve import Curve
from heston_lib.market._market import Market

__all__ = ["Curve", "Market"]
