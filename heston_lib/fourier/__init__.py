"""The textbook Fourier methods. Pass one as `method=` to `heston_lib.price`."""

from heston_lib.fourier._attari import Attari
from heston_lib.fourier._carr_madan import CarrMadan
from heston_lib.fourier._cos import COS
from heston_lib.fourier._damping import damping_objective, damping_range, optimal_damping
from heston_lib.fourier._fft import FFT, FractionalFFT
from heston_lib.fourier._fundamental import FundamentalTransform, fundamental_transform
from heston_lib.fourier._out_of_the_money import CarrMadanOTM
from heston_lib.fourier._parseval import Parseval
from heston_lib.fourier._payoffs import payoff_transform, price_payoff
from heston_lib.fourier._probabilities import Consolidated, Gatheral, TwoProbabilities

__all__ = [
    "COS",
    "FFT",
    "Attari",
    "CarrMadan",
    "CarrMadanOTM",
    "Consolidated",
    "FractionalFFT",
    "FundamentalTransform",
    "Gatheral",
    "Parseval",
    "TwoProbabilities",
    "damping_objective",
    "damping_range",
    "fundamental_transform",
    "optimal_damping",
    "payoff_transform",
    "price_payoff",
]
