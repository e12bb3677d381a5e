"""What a source says outside its table: in title rows, and in the file's name."""

import math
import re
from typing import NamedTuple

from heston_lib.quotes._dates import has_date
from heston_lib.quotes._numbers import is_number, parse_number
from heston_lib.quotes._sources import Rows

_SPOT_LABEL = re.compile(
    r"(?:spot|last|underlying|stock price|index level)(?: price| value)?\s*[:=]?\s*(.*)",
    re.IGNORECASE,
)
_EXPIRY_LABEL = re.compile(r"\b(?:exp|expiry|expires|expiration|maturity)\b", re.IGNORECASE)
_PRINT_LABEL = re.compile(r"\b(?:export|generat|creat|print|download)", re.IGNORECASE)


class Titles(NamedTuple):
    spot: float | None
    date: str | None
    expiry: str | None


def read_titles(titles: Rows, decimal: str) -> Titles:
    """Of several candidates the last wins, since it is nearest the table."""
    labelled = bare = date = expiry = None
    for row in titles:
        cells = [cell for cell in row if cell]
        for before, cell, after in zip(["", *cells], cells, [*cells[1:], ""], strict=False):
            if (label := _SPOT_LABEL.fullmatch(cell)) and is_number(number := label[1] or after):
                labelled = number
            if has_date(cell) and not _PRINT_LABEL.search(f"{before} {cell}"):
                if _EXPIRY_LABEL.search(cell) or (
                    _EXPIRY_LABEL.search(before) and not has_date(before)
                ):
                    expiry = cell
                else:
                    date = cell
        # A ticker, its price and its change.
        if len(cells) == 3 and not is_number(cells[0]) and all(map(is_number, cells[1:])):
            bare = cells[1]
    spot = parse_number(labelled or bare or "", decimal)
    return Titles(spot if 0 < spot < math.inf else None, date, expiry)
