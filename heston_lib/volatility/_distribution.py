"""The risk-neutral distribution of the log price."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heston_lib._core import checks
from heston_lib._core.options import Options
from heston_lib._core.types import FloatOrArray
from heston_lib.fourier._formula import Smile
from heston_lib.fourier._inversion import invert
from heston_lib.market import Market
from heston_lib.models import Model
from heston_lib.models._model import check_model

_LOG_RETURN = checks.Range(-100.0, 100.0, "from -100 to 100")
_CIRCLE_POINTS = 64


class Moments(NamedTuple):
    mean: float
    variance: float
    skewness: float
    excess_kurtosis: float


def log_return_density(
    model: Model, market: Market, log_return: ArrayLike, maturity: ArrayLike
) -> FloatOrArray:
    """The density of ln(S_T / S_0), with its relative accuracy kept in the tails.

    For the density of ln S_T at x, pass ``x - log(spot)``.

    Examples
    --------
    >>> model = hl.Heston(v0=0.04, kappa=1.5, theta=0.04, sigma=0.5, rho=-0.7)
    >>> hl.volatility.log_return_density(model, hl.Market(spot=100), [-0.5, 0, 0.5], 1).round(4)
    array([0.1683, 2.301 , 0.0045])
    """
    check_model(model)
    checks.instance("market", market, Market, "Market(spot=100)")
    levels = market.spot * np.exp(_LOG_RETURN.array("log_return", log_return))
    options = Options.of(market, levels, maturity, times=checks.FUTURE_MATURITY)
    return options.shaped(invert(model, options).density)


def log_return_moments(model: Model, market: Market, maturity: float) -> Moments:
    """The mean, variance, skewness and excess kurtosis of ln(S_T / S_0).

    Examples
    --------
    >>> model = hl.Heston(v0=0.04, kappa=1.5, theta=0.04, sigma=0.5, rho=-0.7)
    >>> round(hl.volatility.log_return_moments(model, hl.Market(spot=100), 1.0).mean, 6)
    -0.02
    """
    _, years, _, log_spot = Smile.of(model, market, 1.0, maturity)
    spread = -8 * float(model._log_moment(0.5, years))
    if spread < 1e-40:
        raise ValueError(f"model must have some variance for a skewness to exist, got {model}")
    # Cauchy's formula gives the cumulants to full precision, where differences would lose half.
    lower, upper = model.moment_range(years)
    radius = min(-lower / 2, upper / 2, 2 / math.sqrt(spread))
    orders = radius * np.exp(2j * np.pi * (np.arange(_CIRCLE_POINTS) + 0.5) / _CIRCLE_POINTS)
    logs = model._log_transform(-1j * orders, years)
    first, second, third, fourth = (
        math.factorial(n) * float(np.mean(logs / orders**n).real) for n in (1, 2, 3, 4)
    )
    return Moments(first - log_spot, second, third / second**1.5, fourth / second**2)
