"""The book's data folder, found from the working directory upward."""

import tomllib
from pathlib import Path
from typing import Any

import numpy as np

from heston_lib._core import checks
from heston_lib.quadrature import GaussLaguerre, Tabulated

# For each group of an exhibit, its labels and numbers as printed. A lone number's label is "".
PrintedText = dict[str, dict[str, str]]


def printed(exhibit: str, group: str) -> Any:
    """One group of an exhibit's printed numbers: a float, or a dictionary of them by label."""
    groups = printed_text(exhibit)
    checks.choice("group", group, groups)
    numbers = {label: float(text) for label, text in groups[group].items()}
    return numbers.get("", numbers)


def printed_text(exhibit: str) -> PrintedText:
    exhibits: dict[str, Any] = {}
    for path in sorted((_folder() / "printed").glob("*.toml")):
        try:
            found = tomllib.loads(path.read_text(encoding="utf-8-sig"))
        except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
            raise ValueError(f"{path.name} must be TOML in UTF-8: {error}") from None
        if repeated := exhibits.keys() & found.keys():
            raise ValueError(f"{path.name} repeats the exhibit {min(repeated)!r}")
        exhibits |= found
    checks.choice("exhibit", exhibit, exhibits)
    groups = {
        group: entry if isinstance(entry, dict) else {"": entry}
        for group, entry in exhibits[exhibit].items()
    }
    for group, entries in groups.items():
        for text in entries.values():
            if not isinstance(text, str):
                raise ValueError(
                    f"{group!r} of {exhibit!r} must be in quotes, to keep its digits, got {text!r}"
                )
    return groups


def quotes(name: str) -> Any:
    """One of the book's files of market quotes as a DataFrame, by its name without ".csv"."""
    import pandas as pd

    files = {path.stem: path for path in sorted((_folder() / "quotes").glob("*.csv"))}
    checks.choice("name", name, files)
    return pd.read_csv(files[name])


def published_laguerre_rule() -> Tabulated:
    """The inexact 32-point Gauss-Laguerre rule behind many of Rouah's (2013) numbers.

    It is known to four decimals. Entries that agree with the exact rule that far take its digits.
    """
    table = np.loadtxt(_folder() / "printed" / "laguerre_32.csv", delimiter=",", skiprows=1).T
    exact = GaussLaguerre(points=32)
    nodes, weights = (
        np.where(np.abs(theirs - ours) <= 0.5e-4, ours, theirs)
        for theirs, ours in zip(table, (exact.nodes, exact.weights), strict=True)
    )
    return Tabulated(nodes=nodes, weights=weights)


def _folder() -> Path:
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "data" / "printed").is_dir():
            return folder / "data"
    raise FileNotFoundError(
        f"no data/printed in {here} or above: run this inside the book's folder"
    )
