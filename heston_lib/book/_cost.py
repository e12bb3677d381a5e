"""A measure of a method's work that is the same on every machine."""

import numpy as np
from numpy.typing import ArrayLike

from heston_lib._core.options import Options
from heston_lib._core.types import Complexes, Floats
from heston_lib.fourier._engine import driver
from heston_lib.market import Market
from heston_lib.models import Model, _textbook
from heston_lib.models._method import Method
from heston_lib.models._model import check_model


def cost(
    model: Model,
    market: Market,
    strike: ArrayLike,
    maturity: ArrayLike,
    *,
    method: Method | None = None,
) -> int:
    """How many values of the characteristic function it takes to price these options.

    For the default engine this includes its search for settings. A textbook method gets its
    moments and cumulants free, since for Heston's model they have closed forms.
    """
    check_model(model)
    if method is None:
        return driver.evaluations(model, Options.of(market, strike, maturity))
    if (form := getattr(method, "form", None)) in _textbook.FORMS:
        raise ValueError(f"form must be 'stable' to be counted, and costs the same; got {form!r}")
    counter = _Counter(model)
    method.raw_price(counter, market, strike, maturity)
    return counter.evaluations


class _Counter(Model):
    def __init__(self, model: Model) -> None:
        self.model, self.evaluations = model, 0

    @property
    def _periods(self) -> Floats:
        return self.model._periods

    def _log_transform(self, z: ArrayLike, maturity: float) -> Complexes:
        self.evaluations += np.size(z)
        return self.model._log_transform(z, maturity)

    def _log_moment(self, order: ArrayLike, maturity: float) -> Floats:
        return self.model._log_moment(order, maturity)

    def _cumulants(self, maturity: float) -> list[float]:
        return self.model._cumulants(maturity)
