"""A worker's job: simulate a batch of paths, keep the moments of their payoffs, and let them go."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from heston_lib._core import checks
from heston_lib._core.options import Options
from heston_lib._core.types import Floats
from heston_lib.simulation._driver import BLOCK
from heston_lib.simulation._moments import Moments
from heston_lib.simulation._plan import Mishaps, Plan
from heston_lib.simulation._simulate import Paths

Payoff = Callable[[Paths], ArrayLike]

_STRIKES_AT_ONCE = 32
_VALUES_A_BATCH = 2**20


@dataclass(frozen=True)
class Job:
    plan: Plan
    payoff: Options | Payoff
    control: Payoff | None  # None stands for the final price

    @property
    def batch(self) -> int:
        """Paths are summed in batches of this size. It must not depend on threads or chunks."""
        return BLOCK * min(max(_VALUES_A_BATCH // (BLOCK * self.plan.times.size), 1), 8)

    def __call__(self, first: int, count: int) -> list[tuple[Moments, Mishaps]]:
        starts = range(first, first + count, self.batch)
        return [self._run(start, min(self.batch, first + count - start)) for start in starts]

    def _run(self, first: int, count: int) -> tuple[Moments, Mishaps]:
        plan = self.plan
        spot, variance = plan.empty(count)
        mishaps = plan.fill(first, count, spot, variance, 0)
        shown = plan.times.view(), spot.T, variance.T
        for values in shown:  # a payoff must not change what the control then sees
            values.flags.writeable = False
        paths = Paths(*shown, mishaps.negative_variances, plan.settings.seed)

        control = spot[-1]
        if self.control is not None:
            control = _checked("control_variate's function", self.control(paths), count, most=1)[0]
        control = self._samples(control)
        if not isinstance(options := self.payoff, Options):
            values = _checked("payoff", options(paths), count, most=1000)
            return Moments.of(self._samples(values), control), mishaps
        parts = []
        for start in range(0, options.strike.size, _STRIKES_AT_ONCE):
            some = np.s_[start : start + _STRIKES_AT_ONCE, None]
            gains = np.where(options.is_call[some], 1.0, -1.0) * (spot[-1] - options.strike[some])
            parts.append(Moments.of(self._samples(np.maximum(gains, 0.0)), control))
        return Moments.side_by_side(parts), mishaps

    def _samples(self, values: Floats) -> Floats:
        """Mirrored paths are not independent, so each pair counts as one sample."""
        paired = self.plan.settings.antithetic
        return 0.5 * (values[..., ::2] + values[..., 1::2]) if paired else values


def _checked(name: str, result: ArrayLike, count: int, most: int) -> Floats:
    """A user's values, with a row for each payoff."""
    found = np.asarray(result)
    values = checks.FINITE.array(
        f"each value of {name}", found.astype(float) if found.dtype == bool else found
    )
    columns = values.shape[1] if values.ndim == 2 else 1
    if values.ndim not in (1, 2) or len(values) != count or not 1 <= columns <= most:
        several = f", or ({count}, k) for k up to {most} payoffs" if most > 1 else ""
        raise ValueError(
            f"{name} must return a value for each path: shape ({count},){several}; "
            f"got shape {values.shape}"
        )
    return np.ascontiguousarray(values.reshape(count, -1).T)
