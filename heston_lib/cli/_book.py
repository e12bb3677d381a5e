"""`heston book`."""

import argparse
import importlib.util
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# setup.py puts these into a wheel. In a checkout they are at its top.
_SOURCES = "_config.yml", "_toc.yml", "LICENSE", "chapters", "data", "docs"
_PACKED = Path(__file__).with_name("book_sources")
_TOOLS = "jupyter_book", "arch", "ipywidgets", "ipykernel"


def add_to(commands: Any) -> None:
    parser = commands.add_parser(
        "book",
        help="copy out the companion book and build it",
        description="Copy the chapters and data into a folder, and build the site there. "
        "A file that is already there is never overwritten.",
        epilog="example: heston book my-copy",
    )
    parser.add_argument("folder", metavar="DIR", type=Path, help="made if it does not exist")
    parser.add_argument("--no-build", action="store_true", help="only copy")
    parser.set_defaults(run=_run)


def _run(options: argparse.Namespace) -> str:
    folder = options.folder.expanduser()
    if not (options.no_build or all(map(importlib.util.find_spec, _TOOLS))):
        raise ValueError("building needs heston_lib's extra [book]: install it, or add --no-build")
    copied, kept = 0, []
    for name, content in _files():
        target = folder / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if _create(target, content):
            copied += 1
        elif not target.is_file() or target.read_bytes() != content:
            kept.append(f"Kept your {name.as_posix()}")
    report = "\n".join([f"Copied {copied} files to {folder}", *kept])
    if options.no_build:
        return report
    print(report, flush=True)
    build = "from jupyter_book.cli.main import main; main()"
    if subprocess.run([sys.executable, "-c", build, "build", "--all", folder.resolve()]).returncode:
        raise ValueError("the build failed; its messages are above")
    return f"Open {folder / '_build' / 'html' / 'index.html'}"


def _files() -> Iterator[tuple[Path, bytes]]:
    root = _PACKED if _PACKED.is_dir() else Path(__file__).parents[2]
    for source in (root / name for name in _SOURCES):
        for path in sorted(source.rglob("*")) if source.is_dir() else [source]:
            name = path.relative_to(root)
            if not path.is_dir() and not any(part.startswith(".") for part in name.parts):
                yield name, path.read_bytes()


def _create(target: Path, content: bytes) -> bool:
    try:
        file = target.open("xb")
    except FileExistsError:
        return False
    try:
        with file:
            file.write(content)
    except BaseException:  # half a file would pass for the reader's edit next time
        target.unlink()
        raise
    return True
