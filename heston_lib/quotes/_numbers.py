"""Numbers as people write them."""

import math
import re
from collections.abc import Iterable

_MISSING = {
    "",
    "-",
    "--",
    "---",
    "–",
    "—",
    ".",
    "n/a",
    "#n/a",
    "na",
    "<na>",
    "nan",
    "nat",
    "none",
    "null",
}
_DECORATION = re.compile(
    r"[\s'’$€£¥₹%]|^(?:usd|eur|gbp|inr|rs\.?)|(?:usd|eur|gbp|inr)$", re.IGNORECASE
)
_EXPONENT = re.compile(r"[+-]?\d+(?:[.,]\d+)?e[+-]?\d+", re.IGNORECASE)


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    # Groups of two come before the last three digits in India: 1,07,458.
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{2,3}})*[{group}]\d{{3}})"
    return re.compile(rf"[+-]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def parse_number(text: str, decimal: str) -> float:
    """NaN if it is not a number. A percent sign is left to the caller."""
    bare = _bare(text)
    if _EXPONENT.fullmatch(bare):
        return float(bare.replace(",", "."))
    for mark in (decimal, *_PATTERNS):  # a cell that makes sense only one way is read that way
        if _PATTERNS[mark].fullmatch(bare):
            return float(bare.replace("," if mark == "." else ".", "").replace(",", "."))
    return math.nan


def is_number(text: str) -> bool:
    return not math.isnan(parse_number(text, "."))


def decimal_mark(cells: Iterable[str]) -> str:
    """The mark under which more of the cells are numbers. 1,234 alone does not tell."""
    votes, undecided = dict.fromkeys(_PATTERNS, 0), ""
    for bare in map(_bare, sorted(set(cells))):
        fits = [decimal for decimal, pattern in _PATTERNS.items() if pattern.fullmatch(bare)]
        if len(fits) == 1:
            votes[fits[0]] += 1
        elif fits and "," in bare:
            undecided = bare
    if undecided and votes["."] == votes[","]:
        raise ValueError(
            f"{undecided!r} could have a decimal comma or a thousands separator: give "
            "decimal=',' or decimal='.'"
        )
    return "," if votes[","] > votes["."] else "."


def _bare(text: str) -> str:
    """Without currency, percent and spacing, or the ="..." with which spreadsheets keep text."""
    bare = _DECORATION.sub("", text.strip('="')).replace("−", "-")
    return f"-{bare[1:-1]}" if bare.startswith("(") and bare.endswith(")") else bare
