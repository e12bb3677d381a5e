"""Approximations that need no integral. Pass one as `method=` to `heston_lib.price`."""

from heston_lib.expansions._benhamou_gobet_miri import BenhamouGobetMiri
from heston_lib.expansions._vol_of_vol import SeriesI, SeriesII

__all__ = ["BenhamouGobetMiri", "SeriesI", "SeriesII"]
