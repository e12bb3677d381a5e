"""Approximations that need no integral. Pass one as `method=` to `heston_lib.price`."""

from heston_lib.expansions._vol_of_vol import SeriesI, SeriesII

__all__ = ["SeriesI", "SeriesII"]
