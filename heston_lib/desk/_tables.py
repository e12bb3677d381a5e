"""Tables of input, whose errors name the row."""

import reprlib
from collections.abc import Callable, Collection
from itertools import islice
from typing import Any, TypeVar

MAX_ROWS = 100_000
Row = TypeVar("Row")


def read(name: str, table: Any, widths: Collection[int], parse: Callable[..., Row]) -> list[Row]:
    """Give the cells of each row to `parse`. `table` is a list of rows, an array or a DataFrame."""
    source = table.itertuples(index=False) if hasattr(table, "itertuples") else table
    try:
        rows = [tuple(row) for row in islice(source, MAX_ROWS + 1)]
    except TypeError:
        raise ValueError(f"{name} must be a list of rows, got {reprlib.repr(table)}") from None
    if not 1 <= len(rows) <= MAX_ROWS:
        raise ValueError(f"{name} must have from 1 to {MAX_ROWS:,} rows")
    found = []
    for index, row in enumerate(rows):
        try:
            if len(row) not in widths:
                raise ValueError(f"it must have {' or '.join(map(str, widths))} cells, got {row}")
            found.append(parse(*row))
        except ValueError as error:
            raise at_row(name, index, str(error)) from None
    return found


def require_increasing(name: str, what: str, values: list[Any]) -> None:
    for index in range(1, len(values)):
        if values[index] <= values[index - 1]:
            message = f"the {what} must increase, got {values[index]} after {values[index - 1]}"
            raise at_row(name, index, message)


def at_row(name: str, index: int, message: str) -> ValueError:
    return ValueError(f"row {index + 1} of {name}: {message}")
