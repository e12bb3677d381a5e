"""Puts the book's sources into the wheel, for `heston book`. The rest is in pyproject.toml."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithBook(build_py):
    def run(self):
        super().run()
        if self.editable_mode:
            return
        target = Path(self.build_lib, "heston_lib", "cli", "book_sources")
        shutil.rmtree(target, ignore_errors=True)
        for folder in ("chapters", "data", "docs"):
            shutil.copytree(folder, target / folder, ignore=shutil.ignore_patterns(".*"))
        for file in ("_config.yml", "_toc.yml", "LICENSE"):
            shutil.copy(file, target)


setup(cmdclass={"build_py": BuildWithBook})
