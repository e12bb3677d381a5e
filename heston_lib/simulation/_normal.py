"""Normals from uniforms, in vectorisable form: by inversion, and by Box and Muller's method."""

import math

import numpy as np

from heston_lib._core.jit import compiled, inlined
from heston_lib._core.simd import log, polynomial, sin_and_cos
from heston_lib._core.types import Floats, Positions

# Wichura's (1988) numerators and denominators, lowest power first.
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


@compiled
def box_muller(u: Floats, z: Floats) -> None:
    """Two normals from each two uniforms, at half the cost of inversion."""
    for pair in range(u.size // 2):
        even, odd = np.uintp(2 * pair), np.uintp(2 * pair + 1)
        radius = math.sqrt(-2.0 * log(u[even]))
        sine, cosine = sin_and_cos(2.0 * math.pi * u[odd])
        z[even], z[odd] = radius * cosine, radius * sine


@compiled
def inverse_normal(u: Floats, z: Floats, places: Positions, tails: Floats) -> None:
    """Write the normal quantiles of `u` into `z`, good to 1e-15. The other two are scratch space.

    The tails cost several times as much as the centre, and hold 15% of the numbers. So they are
    packed together first, and no vector waits for them.
    """
    for lane in range(u.size):
        centred = u[lane] - 0.5
        x = 0.180625 - centred * centred
        z[lane] = centred * polynomial(x, _CENTRE[0]) / polynomial(x, _CENTRE[1])
        places[lane] = abs(centred) > 0.425
    count = np.uintp(0)  # unsigned indices need no test for wrapping round
    for lane in range(u.size):
        in_tail = np.uintp(places[lane])
        places[count] = lane
        count += in_tail
    for n in range(np.intp(count)):
        tails[n] = u[np.uintp(places[n])]
    padded: int = min((int(np.intp(count)) + 7) // 8 * 8, tails.size)
    for n in range(np.intp(count), padded):
        tails[np.uintp(n)] = 0.5
    for n in range(padded):
        tails[n] = math.copysign(math.sqrt(-log(min(tails[n], 1.0 - tails[n]))), tails[n] - 0.5)
    for n in range(padded):
        tails[n] = math.copysign(_tail(abs(tails[n])), tails[n])
    for n in range(np.intp(count)):
        z[np.uintp(places[n])] = tails[n]


@inlined
def _tail(depth: float) -> float:
    near, far = depth - 1.6, depth - 5.0
    top = polynomial(far, _FAR_TAIL[0]) if far > 0.0 else polynomial(near, _TAIL[0])
    return top / (polynomial(far, _FAR_TAIL[1]) if far > 0.0 else polynomial(near, _TAIL[1]))
