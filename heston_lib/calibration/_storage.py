"""The file format of a saved fit. docs/calibration.md describes it."""

import dataclasses
import json
import math
import os
import uuid
from pathlib import Path
from typing import Any

from heston_lib._core import checks
from heston_lib.market import Curve, Market
from heston_lib.models import _FAMILIES
from heston_lib.quotes._quotes import DROPPED_COLUMNS, FRAME_COLUMNS, Quotes

FORMAT, VERSION = "heston_lib.fit", 1
_MAX_BYTES = 200_000_000
_PLAIN = {"loss": str, "loss_value": float, "converged": bool, "evaluations": int}
_TYPES = {"kind": str, "reason": str, "row": int}


def write(path: str | os.PathLike[str], fit: Any) -> None:
    checks.choice("the model's class", type(fit.model).__name__, _FAMILIES)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "model": {"type": type(fit.model).__name__, "parameters": dataclasses.asdict(fit.model)},
        **{name: getattr(fit, name) for name in _PLAIN},
        "standard_errors": {name: _finite(value) for name, value in fit.standard_errors.items()},
        "warnings": fit.warnings,
        "market": dataclasses.asdict(fit.quotes.market),
        "quotes": _columns(fit.quotes.frame),
        "dropped": _columns(fit.quotes.dropped),
        "notes": fit.quotes.notes,
    }
    _replace(Path(path).expanduser().resolve(), json.dumps(document, allow_nan=False))


def read(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The arguments of `Fit`."""
    file = Path(path).expanduser()
    if (size := file.stat().st_size) > _MAX_BYTES:
        raise ValueError(
            f"a saved fit takes at most {_MAX_BYTES:,} bytes, but {file.name} has {size:,}"
        )
    try:
        document = json.loads(file.read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{file.name} is not a saved fit: it is not JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(f"{file.name} is not a saved fit: its format is not {FORMAT!r}")
    if (version := document.get("version")) != VERSION:
        raise ValueError(
            f"{file.name} has format version {version!r}, and this heston_lib reads version "
            f"{VERSION}: upgrade it"
        )
    try:
        return _arguments(document)
    except KeyError as error:
        raise ValueError(f"{file.name} is damaged: it lacks {error}") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{file.name} is damaged: {error}") from None


def _arguments(document: dict[str, Any]) -> dict[str, Any]:
    checks.choice("the model's type", family := document["model"]["type"], _FAMILIES)
    stored = document["market"]
    curves = {name: Curve(**value) for name, value in stored.items() if isinstance(value, dict)}
    market = Market(**stored | curves)
    frame, dropped = (
        _frame(document["quotes"], FRAME_COLUMNS),
        _frame(document["dropped"], DROPPED_COLUMNS),
    )
    quotes = Quotes._from_frames(market, frame, dropped, document["notes"])
    quotes._options()
    for name in ("price", "implied_vol"):
        checks.NON_NEGATIVE.array(name, frame[name])
    checks.choice("converged", document["converged"], (True, False))
    return {
        "model": _FAMILIES[family]._restored(document["model"]["parameters"]),
        "quotes": quotes,
        **{name: convert(document[name]) for name, convert in _PLAIN.items()},
        "standard_errors": {
            name: math.inf if value is None else float(value)
            for name, value in document["standard_errors"].items()
        },
        "warnings": tuple(document["warnings"]),
    }


def _columns(frame: Any) -> dict[str, list[Any]]:
    return {name: [_finite(value) for value in frame[name].tolist()] for name in frame}


def _frame(columns: dict[str, list[Any]], required: list[str]) -> Any:
    import pandas as pd

    return pd.DataFrame(columns).astype({name: _TYPES.get(name, float) for name in required})


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _replace(path: Path, text: str) -> None:
    """Write beside the target and then rename, so that a reader never sees half a file."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        if path.is_file():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
