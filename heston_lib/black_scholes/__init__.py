"""Black-Scholes prices, Greeks and implied volatility. Arguments broadcast, as in `price`."""

from heston_lib.black_scholes._formulas import Greeks, greeks, price
from heston_lib.black_scholes._implied import implied_vol

__all__ = ["Greeks", "greeks", "implied_vol", "price"]
