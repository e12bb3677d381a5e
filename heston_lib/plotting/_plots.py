"""Labelled plots of arrays. Each returns its axes, for further drawing."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heston_lib.plotting._style import WIDTH


def panels(rows: int = 1, columns: int = 1, *, three_d: bool = False, **options: Any) -> list[Any]:
    """The axes of a new figure of the page's width, row by row. Options go to `plt.subplots`."""
    import matplotlib.pyplot as plt

    row_height = (
        (4.8 if columns == 1 else 3.2) if three_d else (3.8 if rows == columns == 1 else 2.9)
    )
    options.setdefault("figsize", (WIDTH, rows * row_height))
    figure, axes = plt.subplots(
        rows,
        columns,
        squeeze=False,
        subplot_kw={"projection": "3d"} if three_d else None,
        **options,
    )
    if three_d:  # the layout engine does not see the labels of a 3-D plot
        figure.set_layout_engine("constrained", wspace=0.15)
    return list(axes.flat)


def lines(
    x: ArrayLike,
    curves: Mapping[str, ArrayLike],
    *,
    xlabel: str,
    ylabel: str,
    title: str = "",
    dots: Mapping[str, ArrayLike] | None = None,
    ax: Any = None,
) -> Any:
    """Draw each named curve against `x`, and each of `dots` as markers, with a legend."""
    ax = panels()[0] if ax is None else ax
    for label, y in curves.items():
        ax.plot(x, y, label=label)
    for label, y in (dots or {}).items():
        ax.plot(x, y, "o", color="black", fillstyle="none", markeredgewidth=0.8, label=label)
    ax.set(xlabel=xlabel, ylabel=ylabel, title=title)
    ax.legend()
    return ax


def surface(
    x: ArrayLike,
    y: ArrayLike,
    z: ArrayLike,
    *,
    xlabel: str,
    ylabel: str,
    zlabel: str,
    title: str = "",
    ax: Any = None,
) -> Any:
    """Draw `z`, which has a row for each `y` and a column for each `x`."""
    ax = panels(three_d=True)[0] if ax is None else ax
    grid_x, grid_y = np.meshgrid(np.ravel(x), np.ravel(y))
    ax.plot_surface(grid_x, grid_y, np.asarray(z), cmap="viridis", rcount=60, ccount=200, lw=0)
    ax.set(xlabel=xlabel, ylabel=ylabel, zlabel=zlabel, title=title)
    ax.set_box_aspect((4, 4, 2.6), zoom=0.92)
    ax.locator_params(nbins=5)
    ax.tick_params(labelsize=8)
    return ax
