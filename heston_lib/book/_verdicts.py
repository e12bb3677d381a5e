"""The evidence that a chapter offers for a number, and the verdict that it earns."""

import math
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple


class Judgement(NamedTuple):
    verdict: str
    note: str = ""


_MATCH, _OPEN = Judgement("match"), Judgement("open")


def last_digit(text: str) -> float | None:
    """The size of one unit in the last printed place, or None for words and infinities."""
    try:
        exponent = Decimal(text).as_tuple().exponent
    except InvalidOperation:
        return None
    return 10.0**exponent if isinstance(exponent, int) else None


def agrees(text: str, value: Any) -> bool:
    """Within one unit of the last printed place. Words and infinities must be equal."""
    unit = last_digit(text)
    if unit is None or isinstance(value, str):
        return str(value) == text
    return bool(abs(value - float(text)) <= unit * (1 + 1e-9))


@dataclass(frozen=True)
class Computed:
    """A number offered with no more evidence: it matches, or it is open.

    In the subclasses, each field holds one value for the whole group or one for each label.
    """

    value: Any

    def judge(self, text: str) -> Judgement:
        return _MATCH if agrees(text, self.value) else self._excuse(text)

    def _excuse(self, text: str) -> Judgement:
        return _OPEN


@dataclass(frozen=True)
class Explained(Computed):
    """Our value differs for a known `cause`.

    To count, `reproduced` (what comes out when we repeat that cause) must match the printed
    number, and `confirmed` (from an independent method) must be within a tenth of a printed digit
    of our value. For a simulated number give its standard `error`: both margins are then four
    times that, and a number that is so close to ours is only within noise.
    """

    _: KW_ONLY
    reproduced: Any
    confirmed: Any
    cause: str
    error: Any = 0.0

    def _excuse(self, text: str) -> Judgement:
        noise = 4 * self.error
        if 0 < noise < math.inf and abs(self.value - float(text)) <= noise:
            return Judgement("within noise")
        margin = max((last_digit(text) or 1e-6) / 10, noise)
        confirmed = self.value == self.confirmed or abs(self.value - self.confirmed) <= margin
        within = 0 < noise < math.inf and abs(self.reproduced - float(text)) <= noise
        if confirmed and (within or agrees(text, self.reproduced)):
            return Judgement("explained", self.cause)
        return _OPEN


@dataclass(frozen=True)
class Simulated(Computed):
    """The printed number is simulated, with standard error `error` at the book's sample size."""

    _: KW_ONLY
    error: Any

    def _excuse(self, text: str) -> Judgement:
        within = abs(self.value - float(text)) <= 4 * self.error < math.inf
        return Judgement("within noise") if within else _OPEN


@dataclass(frozen=True)
class Refit(Computed):
    """Our optimiser's result. It counts if its `loss` is no worse than the printed parameters'."""

    _: KW_ONLY
    loss: float
    printed_loss: float

    def judge(self, text: str) -> Judgement:
        if not self.loss <= self.printed_loss:
            return _OPEN
        losses = f"Loss {self.loss:.3g}, against {self.printed_loss:.3g} at the printed parameters."
        return Judgement("refit", losses)


@dataclass(frozen=True)
class Substitute(Computed):
    """The book's input is unobtainable, and our value comes from the `data` named."""

    _: KW_ONLY
    data: str

    def judge(self, text: str) -> Judgement:
        return Judgement("substitute", self.data)


@dataclass(frozen=True)
class Quoted(Computed):
    """The printed number is not a computation, so there is nothing to set beside it."""

    value: Any = ""
    _: KW_ONLY
    reason: str = ""

    def judge(self, text: str) -> Judgement:
        return Judgement("quoted", self.reason)
