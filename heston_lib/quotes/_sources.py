"""From a file or a DataFrame to rows of text."""

import codecs
import csv
import io
import itertools
import os
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from heston_lib._core import checks
from heston_lib.quotes._quotes import MAX_QUOTES

MAX_BYTES = 100_000_000
MAX_COLUMNS = 1000
HEADER_WITHIN = 50

Rows = list[list[str]]
# How many columns the best header among some rows has that we know: 0 if there is no header.
Score = Callable[[Rows], int]

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_rows(source: Any, sheet: str | None, score: Score) -> Rows:
    if hasattr(source, "itertuples"):
        return _from_frame(source)
    checks.instance("source", source, str | os.PathLike, '"chain.csv", "chain.xlsx" or a DataFrame')
    path = Path(source).expanduser()
    with path.open("rb") as file:
        _check_size("bytes", os.fstat(file.fileno()).st_size, MAX_BYTES)
        data = file.read(MAX_BYTES + 1)  # a pipe reports no size
    _check_size("bytes", len(data), MAX_BYTES)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path.name} is an old or encrypted Excel file: save it as .xlsx or .csv")
    if data.startswith(b"PK\x03\x04"):
        return _from_workbook(data, path.name, sheet, score)
    return _from_text(_decode(data), path.name, score)


def _check_size(unit: str, size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(
            f"the quotes must take at most {limit:,} {unit}, got {size:,}: split them by date "
            "or by ticker"
        )


def _decode(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    start = data[:2000]
    if start.count(0) > len(start) // 4:
        return data.decode("utf-16-le" if start[1] == 0 else "utf-16-be", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Every legacy code page agrees on ASCII, which is all that the columns we use hold.
        return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")


def _from_text(text: str, name: str, score: Score) -> Rows:
    _check_size("rows", max(text.count("\n"), text.count("\r")), MAX_QUOTES)

    def split(separator: str, limit: int | None) -> Rows:
        reader = csv.reader(
            io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True
        )
        try:
            return _clean(itertools.islice(reader, limit))
        except csv.Error as error:
            raise ValueError(
                f"{name} is not a readable table at line {reader.line_num}: {error}"
            ) from None

    return split(max(",;\t|", key=lambda separator: score(split(separator, HEADER_WITHIN))), None)


def _from_workbook(data: bytes, name: str, sheet: str | None, score: Score) -> Rows:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        _check_size("bytes when unpacked", unpacked, MAX_BYTES)
        workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)

        def cells(title: str, limit: int) -> Rows:
            workbook[title].reset_dimensions()  # the stored ones are often wrong
            return _clean(itertools.islice(workbook[title].values, limit))

        titles = [page.title for page in workbook.worksheets]
        if sheet is None:
            holding = [title for title in titles if score(cells(title, HEADER_WITHIN))]
            if len(holding) > 1:
                raise ValueError(
                    f"{name} has quotes on the sheets {holding}: choose one with sheet="
                )
            sheet = (holding or titles)[0]
        checks.choice("sheet", sheet, titles)
        rows = cells(sheet, MAX_QUOTES + 1)
    except (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError) as error:
        raise ValueError(f"{name} is not a readable .xlsx workbook: {error}") from None
    _check_size("rows", len(rows), MAX_QUOTES)
    return rows


def _from_frame(frame: Any) -> Rows:
    _check_size("rows", len(frame), MAX_QUOTES)
    # A pivot table keeps its strikes in the index, which then leads the columns.
    if (
        any(frame.index.names)
        or frame.index.dtype.kind != "i"
        or (len(frame) and frame.index.min() > 0 and frame.columns.inferred_type != "string")
    ):
        frame = frame.reset_index(allow_duplicates=True)
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    return _clean(itertools.chain([header], frame.itertuples(index=False, name=None)))


def _clean(rows: Iterable[Iterable[Any]]) -> Rows:
    cleaned = []
    for row in rows:
        cleaned.append([_text(cell) for cell in row])
        _check_size("columns", len(cleaned[-1]), MAX_COLUMNS)
    return cleaned


def _text(cell: Any) -> str:
    """A cell that already is a number is written with an exponent, which no locale misreads."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else "" if cell != cell else f"{cell:.17e}"
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = "".join(
            c for c in unicodedata.normalize("NFKC", text) if unicodedata.category(c) != "Cf"
        )
    return text.strip()
