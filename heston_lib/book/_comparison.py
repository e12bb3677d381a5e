"""Pair each printed number with ours, and judge it."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from heston_lib.book._data import printed_text
from heston_lib.book._table import Comparison, Row
from heston_lib.book._verdicts import Computed, Explained, last_digit


def compare(exhibit: str, computed: Mapping[str, Any]) -> Comparison:
    """Set computed numbers beside the printed ones of `exhibit`, and judge each.

    Parameters
    ----------
    exhibit : str
        Its name in data/printed, such as "table-3.1".
    computed : mapping
        For every printed group, a value for each of its labels, in their order. Wrap the values in
        `Explained`, `Simulated`, `Refit`, `Substitute` or `Quoted` to offer evidence.
    """
    title, groups = printed_text(exhibit)
    if computed.keys() != groups.keys():
        raise ValueError(f"computed must have the keys {list(groups)}, got {list(computed)}")
    rows = []
    for group, entries in groups.items():
        offered = computed[group]
        claims = _each(
            offered if isinstance(offered, Computed) else Computed(offered), group, entries
        )
        for (label, text), claim in zip(entries.items(), claims, strict=True):
            verdict, note = claim.judge(text)
            # A fit's last digits vary between machines, so it shows no more than the book does.
            ours = _written(claim.value, text, extra_digits=0 if verdict == "refit" else 2)
            redone = ""
            if isinstance(claim, Explained) and verdict in ("explained", "open"):
                redone = _written(claim.reproduced, text, extra_digits=0)
            rows.append(Row(group, label, text, ours, verdict, redone, note))
    return Comparison(title, tuple(rows))


def _each(claim: Computed, group: str, entries: Mapping[str, str]) -> Iterator[Computed]:
    """A claim about a whole group, as one claim for each label."""
    columns = {}
    for field in dataclasses.fields(claim):
        values = np.ravel(getattr(claim, field.name)).tolist()
        if len(values) not in (1, len(entries)):
            raise ValueError(
                f"{field.name} of {group!r} must have {len(entries)} entries, got {len(values)}"
            )
        columns[field.name] = values * (len(entries) // len(values))
    for i in range(len(entries)):
        yield type(claim)(**{name: values[i] for name, values in columns.items()})


def _written(value: Any, like: str, extra_digits: int) -> str:
    if isinstance(value, str):
        return value
    if (unit := last_digit(like)) is None:
        return f"{value:.5g}"
    if "e" in like.lower():
        digits = sum(character.isdigit() for character in like.lower().partition("e")[0])
        return f"{value:.{digits - 1 + extra_digits}e}"
    return f"{value:z.{extra_digits - round(math.log10(unit))}f}"
