import re
from operator import attrgetter
from pathlib import Path

import heston_lib as hl


def test_every_name_offered_to_matlab_users_exists():
    table = (Path(__file__).parents[1] / "docs" / "matlab.md").read_text(encoding="utf-8")
    names = re.findall(r"`([^`]+)`", " ".join(re.findall(r"([^|]+)\|$", table, re.MULTILINE)))
    assert len(names) > 50
    assert all(callable(attrgetter(name)(hl)) for name in names)
