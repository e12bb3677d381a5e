import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure

import heston_lib as hl


@pytest.fixture(autouse=True)
def style():
    with plt.rc_context():
        hl.plotting.use_style()
        yield


def test_lines_differ_in_colour_and_in_dashes():
    curves = {"a": [3, 4], "b": [5, 6]}
    ax = hl.plotting.lines(
        [1, 2], curves, dots={"c": [0, 1]}, xlabel="x", ylabel="y", ax=Figure().add_subplot()
    )
    first, second, _ = ax.lines
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["a", "b", "c"]
    assert list(second.get_ydata()) == [5, 6]
    assert first.get_color() != second.get_color()
    assert first.get_linestyle() != second.get_linestyle()


def test_a_surface_has_a_row_for_each_y():
    ax = Figure().add_subplot(projection="3d")
    hl.plotting.surface(
        [0, 1, 2], [10, 20], np.ones((2, 3)), xlabel="x", ylabel="y", zlabel="z", ax=ax
    )
    assert ax.get_xlim()[1] < 3 < ax.get_ylim()[0]
