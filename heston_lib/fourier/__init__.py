"""The textbook Fourier formulas. Pass one as `method=` to `heston_lib.price`."""

from heston_lib.fourier._attari import Attari
from heston_lib.fourier._carr_madan import CarrMadan
from heston_lib.fourier._damping import damping_objective, damping_range, optimal_damping
from heston_lib.fourier._out_of_the_money import CarrMadanOTM
from heston_lib.fourier._probabilities import Consolidated, Gatheral, TwoProbabilities

__all__ = [
    "Attari",
    "CarrMadan",
    "CarrMadanOTM",
    "Consolidated",
    "Gatheral",
    "TwoProbabilities",
    "damping_objective",
    "damping_range",
    "optimal_damping",
]
