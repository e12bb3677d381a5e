"""American prices, Greeks and exercise boundaries."""

import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from heston_lib._core import checks
from heston_lib._core.options import Options
from heston_lib._core.types import AccuracyWarning, FloatOrArray, Floats, Positions
from heston_lib.early_exercise._engine.mesh import Put, Solution
from heston_lib.early_exercise._engine.refine import refined
from heston_lib.early_exercise._method import AmericanMethod
from heston_lib.fourier._engine import driver
from heston_lib.market import Market
from heston_lib.models import Heston

_TOLERANCE = checks.Range(3e-6, 0.1, "from 3e-6 to 0.1 of the strike")
_MAX_MATURITIES = 1000
_METHOD_WARNS_ABOVE = 1e-3  # a cent on a strike of 10


class _Solve(NamedTuple):
    rows: Positions
    is_call: bool
    solution: Solution

    def boundary(self, left: Floats, variance: Floats) -> Floats:
        """Over the strike, with `left` years to go."""
        _, times, variances, levels = self.solution
        table = scipy.interpolate.RegularGridInterpolator((times, variances), levels)
        ratio = table((np.clip(left, times[0], times[-1]), variance))
        with np.errstate(divide="ignore"):
            return 1 / ratio if self.is_call else ratio


@dataclass(frozen=True, eq=False)
class American:
    """An American option's value. Each attribute is a float, or an array with one for each option.

    Attributes
    ----------
    price, error
        The price, and a cautious estimate of how far off it is.
    delta, gamma
        The first two derivatives in the spot.
    theta
        The change a year as time passes.
    vega
        The derivative in sqrt(v0).
    boundary
        Exercise a put today if the spot is below this, and a call if it is above. Where it never
        pays, this is 0 for a put and ``inf`` for a call.
    """

    price: FloatOrArray
    error: FloatOrArray
    delta: FloatOrArray
    gamma: FloatOrArray
    theta: FloatOrArray
    vega: FloatOrArray
    boundary: FloatOrArray
    _options: Options = field(repr=False)
    _solves: list[_Solve] = field(repr=False)

    def boundary_at(self, time: ArrayLike, variance: ArrayLike) -> FloatOrArray:
        """The boundary `time` years from today, if the variance is then `variance`.

        The two broadcast, and their axes follow those of the options.
        """
        options = self._options
        end = float(options.maturity.min(initial=np.inf))
        top = float(min((solve.solution.variances[-1] for solve in self._solves), default=np.inf))
        times = checks.Range(0.0, end, f"from 0 to the maturity, {end:g}").array("time", time)
        levels = checks.Range(0.0, top, f"from 0 to {top:g}, where the grid ends").array(
            "variance", variance
        )
        shape = checks.common_shape(time=times, variance=levels)
        ratios = np.ones((options.strike.size, *shape))
        for solve in self._solves:
            ratios[solve.rows] = solve.boundary(options.maturity[solve.rows[0]] - times, levels)
        return checks.unwrap((ratios.T * options.strike).T.reshape(options.shape + shape))


def american(
    model: Heston,
    market: Market,
    strike: ArrayLike,
    maturity: ArrayLike,
    kind: ArrayLike = "put",
    *,
    tolerance: float = 3e-5,
    method: AmericanMethod | None = None,
) -> American:
    """Price options that may be exercised at any time, with their Greeks and boundary.

    Parameters
    ----------
    strike, maturity, kind : float, str or array
        They broadcast. One solve serves all the strikes of a maturity and kind.
    tolerance : float, default 3e-5
        The grid is refined until the error's estimate is at most this times the strike. If the
        finest grid falls short, there is a warning.
    method : optional
        One from `heston_lib.early_exercise`. The price is then that method's, and the error is its
        distance from the default. The Greeks and the boundary stay the default's.

    Returns
    -------
    American
        Its price is never below the intrinsic value or the European price.

    Examples
    --------
    >>> model = hl.Heston(v0=0.0625, kappa=5, theta=0.16, sigma=0.9, rho=0.1)
    >>> hl.american(model, hl.Market(spot=10, rate=0.1), [10, 12.5], 0.25).price.round(3)
    array([0.52, 2.5 ])
    """
    checks.instance("model", model, Heston, "Heston(...), for American options")
    options = Options.of(market, strike, maturity, kind)
    allowed = _TOLERANCE.number("tolerance", tolerance) * options.strike
    allowed = np.maximum(allowed, _TOLERANCE.lowest * market.spot * options.is_call)
    if (count := np.unique(options.maturity).size) > _MAX_MATURITIES:
        raise ValueError(f"maturity must have at most {_MAX_MATURITIES} values, got {count}")
    if method is not None:
        checks.instance("method", method, AmericanMethod, "early_exercise.BivariateTree()")

    sign = np.where(options.is_call, 1.0, -1.0)
    intrinsic = np.maximum(sign * (market.spot - options.strike), 0.0)
    results = np.zeros((7, sign.size))  # in the order of the attributes
    results[6], solves = options.strike, []
    for years, same in options.by_maturity():
        for is_call in (False, True):
            if years > 0 and (rows := same[options.is_call[same] == is_call]).size:
                found, solution = _solve(
                    model, market, options.strike[rows], years, is_call, allowed[rows]
                )
                solves.append(_Solve(rows, is_call, solution))
                results[:6, rows] = found
                results[6, rows] *= solves[-1].boundary(np.array(years), np.array(model.v0))

    price, error, delta, gamma, _, _, boundary = results
    floor = np.maximum(intrinsic, driver.prices(model, options))
    beyond = (sign * (market.spot - boundary) >= 0) & (price <= intrinsic + error)
    exercised = beyond & (floor == intrinsic)
    results[2:6, exercised], delta[exercised] = 0.0, (sign * (intrinsic > 0))[exercised]
    price[:], gamma[:] = np.where(exercised, floor, np.maximum(price, floor)), np.maximum(gamma, 0)
    _warn("the finest grid may be off", error, allowed, options)
    if method is not None:
        own = np.maximum(np.ravel(method.raw_price(model, market, strike, maturity, kind)), floor)
        error += np.abs(own - price)
        price[:] = own
        _warn(f"{method} is off", error, _METHOD_WARNS_ABOVE * options.strike, options)
    return American(*map(options.shaped, results), _options=options, _solves=solves)  # type: ignore[misc]


def _solve(
    model: Heston, market: Market, strikes: Floats, years: float, is_call: bool, allowed: Floats
) -> tuple[Floats, Solution]:
    """A call is a put with spot and strike swapped, the rates too, and the stock as numeraire."""

    def accrued(times: Floats) -> Floats:
        rate, dividend = market._zero_rates(np.maximum(times, 0.0))
        return np.array(
            [dividend * times, rate * times] if is_call else [rate * times, dividend * times]
        )

    kappa, rho = (
        (model.kappa - model.rho * model.sigma, -model.rho) if is_call else (model.kappa, model.rho)
    )
    put = Put(model.v0, kappa, model.kappa * model.theta, model.sigma, rho, years, accrued)
    unit = np.full_like(strikes, market.spot) if is_call else strikes
    s = strikes / market.spot if is_call else market.spot / strikes
    solution, error = refined(put, s, allowed / unit)
    value, slope, bend, by_variance, ageing = solution.readings
    delta, gamma = (value - s * slope, s * s * bend / unit) if is_call else (slope, bend / unit)
    vega = 2 * np.sqrt(model.v0) * by_variance
    found = np.array([unit * value, unit * error, delta, gamma, -unit * ageing, unit * vega])
    if not np.isfinite(found).all():
        raise ArithmeticError(f"the American solver has no finite result for {model}")
    return found, solution


def _warn(what: str, error: Floats, allowed: Floats, options: Options) -> None:
    if (error > allowed).any():
        worst = int((error / allowed).argmax())
        message = f"{what} by {error[worst]:.2g} at {options.describe(worst)}"
        warnings.warn(message, AccuracyWarning, stacklevel=3)
