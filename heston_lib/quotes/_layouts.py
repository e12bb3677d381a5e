"""From rows of text in any layout to one row for each option, still as text."""

import re
from typing import NamedTuple

from heston_lib.quotes._columns import KINDS, SYNONYMS, VALUE_ROLES, Heading, heading, words
from heston_lib.quotes._dates import has_date
from heston_lib.quotes._numbers import is_number
from heston_lib.quotes._sources import HEADER_WITHIN, Rows

TENOR = re.compile(
    r"(\d+(?:[.,]\d+)?) ?(d|w|m|y)(?:ays?|eeks?|ks?|o|onths?|ears?|rs?)?", re.IGNORECASE
)
_TIME_ROLES = ("expiry", "days", "years", "time")


class Long(NamedTuple):
    """Columns by role, the row of the source for each option, and the rows above the header."""

    columns: dict[str, list[str]]
    rows: list[int]
    titles: Rows
    percent: bool  # the volatilities' heading says so
    matrix: bool


def header_score(rows: Rows) -> int:
    return _find_header(rows)[0]


def to_long(rows: Rows) -> Long:
    score, at = _find_header(rows)
    if not score:
        first = next((row for row in rows if any(row)), None)
        if first is None:
            raise ValueError("the source is empty: it must have a header and at least one quote")
        examples = ", ".join(SYNONYMS[role].split()[0] for role in ("bid", "ask", "price"))
        raise ValueError(
            f"no header in the first {HEADER_WITHIN} rows: it must name a strike column and one "
            f"of {examples} or "
            f"implied_vol, or head a strike-by-expiry matrix; the first row is {str(first)[:200]}"
        )
    header = rows[at]
    body = {
        number: row + [""] * (len(header) - len(row))
        for number, row in enumerate(rows[at + 1 :], at + 2)
        if any(row) and row != header
    }
    if not body:
        raise ValueError(f"there are no quotes below the header in row {at + 1}")
    return (
        _from_columns(header, body, rows[:at])
        if _known_columns(header)
        else _from_matrix(header, body, rows[:at])
    )


def _find_header(rows: Rows) -> tuple[int, int]:
    for test in (_known_columns, _matrix_columns):
        for at, row in enumerate(rows[:HEADER_WITHIN]):
            if score := test(row):
                return score, at
    return 0, 0


def _known_columns(row: list[str]) -> int:
    roles = [found.role for found in map(heading, row) if found]
    return len(roles) if "strike" in roles and {*VALUE_ROLES, "side"} & set(roles) else 0


def _matrix_columns(row: list[str]) -> int:
    cells = [cell for cell in row[1:] if cell]
    usable = sum(bool(is_number(c) or has_date(c) or TENOR.fullmatch(c)) for c in cells)
    if not usable:
        return 0
    if "strike" in (roles := _corner_roles(row[0])):
        return usable if usable > len(cells) / 2 else 0
    # Without that word, only a full row of headings tells a header from a title.
    unnamed = words(row[0]) in ([], ["index"], ["unnamed", "0"])
    return usable if (roles or unnamed) and usable == len(cells) > 1 else 0


def _corner_roles(corner: str) -> list[str]:
    """The corner of a matrix names its rows and perhaps its columns, as in "strike / days"."""
    found = [h.role for h in map(heading, re.split(r"[\\/|]", corner)) if h]
    return [role for role in found if role in ("strike", *_TIME_ROLES)]


def _from_matrix(header: list[str], body: dict[int, list[str]], titles: Rows) -> Long:
    roles, tops = _corner_roles(header[0]), [cell for cell in header[1:] if cell]
    lefts = [row[0] for row in body.values() if row[0]]
    if any(has_date(cell) or TENOR.fullmatch(cell) for cell in tops):
        strikes_down = True
    elif roles:
        strikes_down = roles[0] == "strike"
    else:
        strikes_down = not any(has_date(cell) or TENOR.fullmatch(cell) for cell in lefts)
    time_role = next((role for role in roles if role in _TIME_ROLES), "time")
    cells = [
        (number, row[0], top, value)
        for number, row in body.items()
        for top, value in zip(header[1:], row[1:], strict=False)
        if top or value
    ]
    numbers, down, across, values = map(list, zip(*cells, strict=True))
    columns = {
        "strike": down if strikes_down else across,
        time_role: across if strikes_down else down,
        "implied_vol": values,
    }
    return Long(columns, numbers, titles, "%" in header[0], True)


def _from_columns(header: list[str], body: dict[int, list[str]], titles: Rows) -> Long:
    columns = [
        list(cells) for cells in zip(*(row[: len(header)] for row in body.values()), strict=True)
    ]
    found = [
        (h, cells)
        for h, cells in zip(map(heading, header), columns, strict=True)
        if h and any(cells)
    ]
    if not any(h.role == "strike" for h, _ in found):
        raise ValueError("the strike column is empty")
    sides = _sides([(_by_content(h, cells), cells) for h, cells in found], [*titles, header])
    roles = {role for side in sides.values() for role in side}
    blank = [""] * len(body)
    for kind, side in sides.items():
        if kind:
            side["kind"] = [kind] * len(body)
    roles |= {"kind"} if "" not in sides else set()
    stacked = {
        role: [cell for side in sides.values() for cell in side.get(role, blank)] for role in roles
    }
    # A row longer than its header has slipped, as when an unquoted 1,234 became two cells.
    stacked["surplus"] = [
        ",".join(filter(None, row[len(header) :])) for row in body.values()
    ] * len(sides)
    percent = any(h.percent for h, _ in found if h.role in ("implied_vol", "vol"))
    return Long(stacked, list(body) * len(sides), titles, percent, False)


def _by_content(found: Heading, cells: list[str]) -> Heading:
    """Settle the names that vendors use for two things."""
    if found.role not in ("side", "ticker"):
        return found
    sample = [cell for cell in cells if any(map(str.isdigit, cell))][:20]
    numeric = bool(sample) and sum(map(is_number, sample)) > len(sample) / 2
    if found.role == "side":
        return found._replace(role="price" if numeric else "symbol", rank=99)
    is_price = numeric and found.rank == SYNONYMS["ticker"].split().index("underlying")
    return found._replace(role="spot", rank=99) if is_price else found


def _sides(found: list[tuple[Heading, list[str]]], top: Rows) -> dict[str, dict[str, list[str]]]:
    """The columns of the calls and of the puts, or under "" those of a long table."""
    names = [h for h, _ in found]
    repeated = {h for h in names if names.count(h) == 2 and not h.kind}
    named_kind = any(h.kind and h.role in VALUE_ROLES for h in names)
    if any(h.role in VALUE_ROLES for h in repeated):
        # The first of each pair is the side that is mentioned first, nearest the header.
        mentions = (
            [
                KINDS[w]
                for cell in row
                for w in words(cell)
                if w[:3] in ("cal", "put") and w in KINDS
            ]
            for row in reversed(top)
        )
        order = next(
            (list(dict.fromkeys(m)) for m in mentions if len(set(m)) == 2), ["call", "put"]
        )
        found = [
            (h._replace(kind=order[names[:i].count(h)]) if h in repeated else h, cells)
            for i, (h, cells) in enumerate(found)
        ]
    elif not named_kind:
        found = [(h._replace(kind=""), cells) for h, cells in found]
    kinds = sorted({h.kind for h, _ in found if h.kind}) or [""]
    worst_first = sorted(found, key=lambda item: item[0].rank, reverse=True)
    return {
        kind: {h.role: cells for h, cells in worst_first if h.kind in ("", kind)} for kind in kinds
    }
