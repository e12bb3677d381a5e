"""The rules that every chapter keeps. nbval checks their outputs."""

import json
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
CHAPTERS = sorted((ROOT / "chapters").glob("[0-9]*.ipynb"))
PRINTED = sorted((ROOT / "data" / "printed").glob("chapter_*.toml"))


def code_cells(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_figures_have_captions_and_alt_text_and_outputs_are_clean(path):
    assert path.stat().st_size < 1.5e6
    for cell in code_cells(path):
        assert not any(
            o["output_type"] == "error" or o.get("name") == "stderr" for o in cell["outputs"]
        )
        if any("image/png" in output.get("data", {}) for output in cell["outputs"]):
            options = cell["metadata"]["mystnb"]
            assert options["image"]["alt"]
            for tag in cell["metadata"].get("tags", []):
                if "figure-" in tag:
                    assert f"Figure {tag.rpartition('-')[2]}." in options["figure"]["caption"]


@pytest.mark.parametrize("printed", PRINTED, ids=lambda path: path.stem)
def test_every_printed_exhibit_is_shown(printed):
    (path,) = (path for path in CHAPTERS if path.name[:2] == printed.stem[-2:])
    shown = [
        output["data"]["text/plain"][0].strip()
        for cell in code_cells(path)
        for output in cell["outputs"]
        if "data" in output
    ]
    for exhibit in tomllib.loads(printed.read_text(encoding="utf-8")).values():
        assert exhibit["title"] in shown
