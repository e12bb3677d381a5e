"""Finite differences for European options. Pass a method to `hl.price` as ``method=``."""

from heston_lib.pde._grid import Grid
from heston_lib.pde._methods import ADI, Weighted

__all__ = ["ADI", "Grid", "Weighted"]
