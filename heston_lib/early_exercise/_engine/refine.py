"""Halve the mesh until the extrapolated price settles."""

import numpy as np

from heston_lib._core.types import Floats
from heston_lib.early_exercise._engine.mesh import Put, Solution

_MOST_WORK = 2e9  # about 20 seconds
_UNSEEN = 1e-6  # errors that refining does not reveal, such as that of the grid's edges
# Two meshes can agree at one price by chance, so they are compared at its neighbours too.
_NEIGHBOURS = np.array([0.0, -1.0, -0.5, 0.5, 1.0])


def refined(put: Put, points: Floats, tolerances: Floats) -> tuple[Solution, Floats]:
    """The solution at `points`, and an estimate of each value's error."""
    spread = 0.05 * np.sqrt(max(put.v0, 1e-4) * min(put.maturity, 1.0))
    probes = (points * np.exp(spread * _NEIGHBOURS[:, None])).ravel()
    coarse, fine = put.solve(probes, 1), put.solve(probes, 2)
    best, fineness = fine.readings + (fine.readings - coarse.readings) / 3, 2
    moved = np.abs(best - fine.readings)[0]
    while True:
        fineness *= 2
        coarse, fine, before = fine, put.solve(probes, fineness), best
        best = fine.readings + (fine.readings - coarse.readings) / 3
        moved, moved_before = np.abs(best - before)[0], moved
        gaps = moved + 0.25 * np.abs(best - fine.readings)[0] + 0.02 * moved_before
        error = gaps.reshape(_NEIGHBOURS.size, -1).max(axis=0) + _UNSEEN
        if put.work(2 * fineness) > _MOST_WORK or (error <= tolerances).all():
            return fine._replace(readings=best[:, : points.size]), error
