"""The inverse normal distribution by Wichura's (1988) rational functions, in vectorisable form."""

import math

from heston_lib._core.jit import inlined
from heston_lib._core.simd import log, polynomial

# The numerator's and the denominator's coefficients, lowest power first.
_CENTRE = (
    (3.3871328727963665, 133.14166789178438, 1971.5909503065513, 13731.69376550946,
     45921.95393154987, 67265.7709270087, 33430.57558358813, 2509.0809287301227),
    (1.0, 42.31333070160091, 687.1870074920579, 5394.196021424751,
     21213.794301586597, 39307.89580009271, 28729.085735721943, 5226.495278852854),
)  # fmt: skip
_TAIL = (
    (1.4234371107496835, 4.630337846156546, 5.769497221460691, 3.6478483247632045,
     1.2704582524523684, 0.2417807251774506, 0.022723844989269184, 0.0007745450142783414),
    (1.0, 2.053191626637759, 1.6763848301838038, 0.6897673349851,
     0.14810397642748008, 0.015198666563616457, 0.0005475938084995345, 1.0507500716444169e-09),
)  # fmt: skip
_FAR_TAIL = (
    (6.657904643501103, 5.463784911164114, 1.7848265399172913, 0.29656057182850487,
     0.026532189526576124, 0.0012426609473880784, 2.7115555687434876e-05, 2.0103343992922881e-07),
    (1.0, 0.599832206555888, 0.1369298809227358, 0.014875361290850615,
     0.0007868691311456133, 1.8463183175100548e-05, 1.421511758316446e-07, 2.0442631033899397e-15),
)  # fmt: skip


@inlined
def inverse_normal(u: float) -> float:
    """Good to 1e-15. All three pieces are evaluated, so that no path waits on a branch."""
    centred = u - 0.5
    depth = math.sqrt(-log(min(u, 1.0 - u)))
    top, bottom = _ratio(depth - 1.6, _TAIL)
    far_top, far_bottom = _ratio(depth - 5.0, _FAR_TAIL)
    near_top, near_bottom = _ratio(0.180625 - centred * centred, _CENTRE)
    top, bottom = (far_top, far_bottom) if depth > 5.0 else (top, bottom)
    top, bottom = (centred * near_top, near_bottom) if abs(centred) <= 0.425 else (top, bottom)
    return math.copysign(top / bottom, centred)


@inlined
def _ratio(x: float, coefficients: tuple[tuple[float, ...], ...]) -> tuple[float, float]:
    return polynomial(x, coefficients[0]), polynomial(x, coefficients[1])
