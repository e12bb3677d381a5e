"""The scoreboard and the errata, as HTML."""

import re
from collections import Counter
from html import escape

from heston_lib.book._scores import Chapter
from heston_lib.book._table import Row, verdict_class

_ORDER = "match", "within noise", "refit", "explained", "substitute", "quoted", "open"
_NUMBER = '<span class="text-nowrap">{}</span>'


def scoreboard(chapters: list[Chapter]) -> str:
    entries = [entry for chapter in chapters for entry in chapter.entries]
    total = sum((entry.verdicts for entry in entries), Counter[str]())
    exhibits = sum(bool(entry.name) for entry in entries)
    parts = [
        f"<p><b>{exhibits} exhibits</b> and {len(entries) - exhibits} worked examples, with "
        f"{total.total():,} printed numbers: {_badges(total)}</p>"
    ]
    for chapter in chapters:
        rows = [
            [
                _link(chapter, entry.cell, entry.name or "In the text"),
                _with_maths(entry.title[:1].upper() + entry.title[1:]),
                _badges(entry.verdicts) or "redrawn" + " or recomputed" * ("Table" in entry.name),
            ]
            for entry in chapter.entries
        ]
        parts.append(_section(chapter, ["Exhibit", "Subject", "Verdicts"], rows))
    return "".join(parts)


def errata(chapters: list[Chapter]) -> str:
    """For each table and cause, the number that is furthest off."""
    parts = []
    for chapter in chapters:
        rows = []
        for entry in chapter.entries:
            for cell, table in entry.comparisons:
                explained = [row for row in table.rows if row.verdict == "explained"]
                for cause in dict.fromkeys(row.note for row in explained):
                    same = [row for row in explained if row.note == cause]
                    worst = max(same, key=_gap)
                    more = f", and {len(same) - 1} more" * (len(same) > 1)
                    where = _link(chapter, cell, entry.name or "In the text")
                    where += f"<br><small>{escape(worst.group)}{more}</small>"
                    numbers = (_NUMBER.format(escape(text)) for text in (worst.book, worst.ours))
                    rows.append([where, *numbers, escape(cause)])
        parts.append(_section(chapter, ["Where", "Printed", "Correct", "Cause"], rows))
    return "".join(parts)


def _gap(row: Row) -> float:
    try:
        return abs(float(row.book) - float(row.ours))
    except ValueError:
        return float("inf")


def _with_maths(text: str) -> str:
    return re.sub(r"\$(.+?)\$", r'<span class="math">\\(\1\\)</span>', escape(text))


def _link(chapter: Chapter, cell: int, text: str) -> str:
    return f'<a href="{escape(chapter.stem)}.html#cell-{cell}">{escape(text)}</a>'


def _badges(counts: Counter[str]) -> str:
    shown = (verdict for verdict in _ORDER if counts[verdict])
    return " ".join(f'<span class="{verdict_class(v)}">{counts[v]:,} {v}</span>' for v in shown)


def _section(chapter: Chapter, head: list[str], rows: list[list[str]]) -> str:
    if not rows:
        return ""
    top = "".join(f"<th>{name}</th>" for name in head)
    body = "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    table = f"<table><thead><tr>{top}</tr></thead><tbody>{body}</tbody></table>"
    return f'<h3>{escape(chapter.title)}</h3><div class="listing">{table}</div>'
