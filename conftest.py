import matplotlib as mpl
import numpy as np
import pytest

import heston_lib as hl


@pytest.fixture(autouse=True)
def _docstring_names(doctest_namespace):
    doctest_namespace.update(hl=hl, np=np)


def pytest_configure():
    # For this process only: the notebooks' kernels need their own backend.
    mpl.use("Agg")
