"""Textbook methods for `hl.american`, and American options under Black-Scholes."""

from heston_lib.early_exercise._american import American
from heston_lib.early_exercise._bivariate_tree import BivariateTree
from heston_lib.early_exercise._black_scholes import implied_vol, trinomial_tree
from heston_lib.early_exercise._chiarella_ziogas import ChiarellaZiogas
from heston_lib.early_exercise._explicit import Explicit
from heston_lib.early_exercise._least_squares import LeastSquares
from heston_lib.early_exercise._medvedev_scaillet import MedvedevScaillet

__all__ = [
    "American",
    "BivariateTree",
    "ChiarellaZiogas",
    "Explicit",
    "LeastSquares",
    "MedvedevScaillet",
    "implied_vol",
    "trinomial_tree",
]
