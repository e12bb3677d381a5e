"""Integrals over a rectangle."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from heston_lib._core import checks
from heston_lib._core.types import Floats
from heston_lib.quadrature._rule import Rule


def double_integral(
    function: Callable[[Floats, Floats], ArrayLike], x_rule: Rule, y_rule: Rule
) -> float:
    """Integrate ``function(x, y)``, which must broadcast, with one rule along each axis.

    Two `Trapezoid` rules give the composite trapezoid rule, and two `GaussLegendre` rules give the
    Gaussian product rule.

    Examples
    --------
    >>> rule = hl.quadrature.GaussLegendre(points=2, upper=1)
    >>> round(hl.quadrature.double_integral(lambda x, y: 12 * x**3 * y**2, rule, rule), 12)
    1.0
    """
    for name, rule in (("x_rule", x_rule), ("y_rule", y_rule)):
        checks.instance(name, rule, Rule, "GaussLegendre(points=12, upper=1)")

    def along_y(x: Floats) -> Floats:
        return y_rule.integrate(
            lambda y: np.broadcast_to(function(x, y[:, None]), (y.size, x.size))
        )

    return float(x_rule.integrate(along_y))
