"""The table of printed and computed numbers."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any, NamedTuple

import numpy as np

from heston_lib.book._data import printed_text
from heston_lib.book._verdicts import Computed, Explained, last_digit


class Row(NamedTuple):
    group: str
    label: str
    book: str
    ours: str
    verdict: str
    redone: str  # our result when we repeat the book's slip
    note: str


@dataclasses.dataclass(frozen=True, repr=False)
class Comparison:
    """Shows as a table. The plain text holds all that the HTML does, since nbval checks it."""

    title: str
    rows: tuple[Row, ...]

    def __repr__(self) -> str:
        head, *body = self._cells()
        widths = [max(map(len, column)) for column in zip(head, *body, strict=True)]
        table = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in (head, *body)]
        return "\n".join([self.title, *table, *self._footnotes()])

    def _repr_html_(self) -> str:
        def tagged(tag: str, cells: list[str], verdict: str = "") -> str:
            inner = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
            return f'<tr class="{verdict.replace(" ", "-")}">{inner}</tr>'

        head, *body = self._cells()
        rows = (
            tagged("td", cells, row.verdict) for cells, row in zip(body, self.rows, strict=True)
        )
        notes = "".join(f"<p>{escape(note)}</p>" for note in self._footnotes())
        return (
            f'<div class="comparison"><p><strong>{escape(self.title)}</strong></p>'
            f"<table><thead>{tagged('th', head)}</thead>"
            f"<tbody>{''.join(rows)}</tbody></table>{notes}</div>"
        )

    def _notes(self) -> list[str]:
        return list(dict.fromkeys(row.note for row in self.rows if row.note))

    def _footnotes(self) -> list[str]:
        return [f"[{number}] {note}" for number, note in enumerate(self._notes(), 1)]

    def _cells(self) -> list[list[str]]:
        marks = {note: f" [{number}]" for number, note in enumerate(self._notes(), 1)}
        table = [["Quantity", "Book", "Ours", "The book's way", "Verdict"]]
        for row in self.rows:
            name = f"{row.group}: {row.label}" if row.label else row.group
            table.append(
                [name, row.book, row.ours, row.redone, row.verdict + marks.get(row.note, "")]
            )
        if any(row.redone for row in self.rows):
            return table
        return [cells[:3] + cells[4:] for cells in table]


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
            if isinstance(claim, Explained) and verdict != "match":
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
