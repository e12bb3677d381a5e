"""How a comparison is shown."""

import dataclasses
import re
from html import escape
from typing import NamedTuple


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
    """Shows as a table. The plain text holds all that the HTML does, so a diff shows any change."""

    title: str
    rows: tuple[Row, ...]

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        table = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in cells]
        return "\n".join([self.title, *table, *self._footnotes()])

    @classmethod
    def _parsed(cls, text: str) -> "Comparison":
        """The reverse of `repr`, except that each row's label stays joined to its group."""
        title, head, *lines = text.splitlines()
        notes = dict(line.split(" ", 1) for line in lines if re.match(r"\[\d+\] ", line))
        starts = [column.start() for column in re.finditer(r"\S+(?: \S+)*", head)]
        rows = []
        for line in lines[: len(lines) - len(notes)]:
            name, book, ours, *redone, last = (
                line[a:b].strip() for a, b in zip(starts, [*starts[1:], None], strict=True)
            )
            verdict, _, mark = last.partition(" [")
            rows.append(
                Row(name, "", book, ours, verdict, "".join(redone), notes.get(f"[{mark}", ""))
            )
        return cls(title, tuple(rows))

    def _repr_html_(self) -> str:
        groups = list(dict.fromkeys(row.group for row in self.rows))
        labels = list(dict.fromkeys(row.label for row in self.rows))
        filled = len(self.rows) / (len(groups) * len(labels))
        full = filled > 0.9 and min(len(groups), len(labels)) >= 3
        table = self._grid(groups, labels) if full else self._list()
        notes = "".join(_element("p", note) for note in self._footnotes())
        return f'<div class="comparison"><p>{_element("b", self.title)}</p>{table}{notes}</div>'

    def _list(self) -> str:
        head, *body = self._cells()
        lines = [
            "".join(_element("td", cell) for cell in cells[:-1])
            + _element("td", cells[-1], row.verdict)
            for cells, row in zip(body, self.rows, strict=True)
        ]
        return _table(head, lines)

    def _grid(self, groups: list[str], labels: list[str]) -> str:
        """The book's own layout, with the longer side running down the page."""
        cells = {}
        for row in self.rows:
            parts = [
                escape(row.book),
                _element("b", row.ours),
                _element("small", self._verdict(row)),
            ]
            if row.verdict == "open" and row.redone:
                parts.append(_element("small", f"book's way {row.redone}"))
            cells[row.group, row.label] = (
                f'<td class="{verdict_class(row.verdict)}">{"<br>".join(parts)}</td>'
            )
        down, across = groups, labels
        if len(labels) > len(groups):
            down, across = labels, groups
            cells = {(label, group): cell for (group, label), cell in cells.items()}
        lines = [
            _element("td", a) + "".join(cells.get((a, b), "<td></td>") for b in across)
            for a in down
        ]
        key = _element("p", "Each cell has the book's number, ours in bold, and the verdict.")
        return _table(["", *across], lines, "grid") + key

    def _notes(self) -> list[str]:
        return list(dict.fromkeys(row.note for row in self.rows if row.note))

    def _footnotes(self) -> list[str]:
        return [f"[{number}] {note}" for number, note in enumerate(self._notes(), 1)]

    def _verdict(self, row: Row) -> str:
        return f"{row.verdict} [{self._notes().index(row.note) + 1}]" if row.note else row.verdict

    def _cells(self) -> list[list[str]]:
        table = [["Quantity", "Book", "Ours", "The book's way", "Verdict"]]
        for row in self.rows:
            name = f"{row.group}: {row.label}" if row.label else row.group
            table.append([name, row.book, row.ours, row.redone, self._verdict(row)])
        if any(row.redone for row in self.rows):
            return table
        return [cells[:3] + cells[4:] for cells in table]


def verdict_class(verdict: str) -> str:
    return f"verdict {verdict.replace(' ', '-')}"


def _element(tag: str, text: str, verdict: str = "") -> str:
    opening = f'{tag} class="{verdict_class(verdict)}"' if verdict else tag
    return f"<{opening}>{escape(text)}</{tag}>"


def _table(head: list[str], lines: list[str], layout: str = "list") -> str:
    top = f"<thead><tr>{''.join(_element('th', name) for name in head)}</tr></thead>"
    body = "".join(f"<tr>{line}</tr>" for line in lines)
    return f'<table class="as-{layout}">{top}<tbody>{body}</tbody></table>'
