"""An array with two axes or more, as a map for each row."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from signsub.kinds.measures import DISTANCE, MOMENTUM, SITES, is_correlation
from signsub.plots.labels import Labels
from signsub.plots.panels import PANEL_HEIGHT
from signsub.plots.style import COLUMN_WIDTH, PAGE_WIDTH, new_figure
from signsub.plots.text import wrapped
from signsub.publish.columns import distinguishing, has_values

MOST_MAPS = 12
MAPS_ACROSS = 3


def map_figure(table: pd.DataFrame, name: str, axes: list[str], labels: Labels) -> Figure:
    """Draw the first two axes, on one scale of colours, for each row and each value of any further axes."""
    of_electrons = is_correlation(name, axes)
    drawn = axes if of_electrons else axes[:2]  # there, each row has two axes of its own
    keys = distinguishing(table.drop(columns=drawn))
    groups = [lines for _, lines in table.groupby(["method", *keys], sort=False, dropna=False)]
    shown = groups[:MOST_MAPS]
    across = 2 if len(shown) == 4 else min(len(shown), MAPS_ACROSS)
    down = math.ceil(len(shown) / across)
    figure = new_figure(COLUMN_WIDTH if across == 1 else PAGE_WIDTH, down * PANEL_HEIGHT)
    colours, beyond = _colours(table, name, of_electrons)

    for place, lines in enumerate(shown, start=1):
        panel = figure.add_subplot(down, across, place)
        x, y = (axis for axis in drawn if has_values(lines, axis))
        values = lines.pivot(index=y, columns=x, values=name)
        panel.set(xlabel=labels.axis(x), ylabel=labels.axis(y))
        for axis in (panel.xaxis, panel.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
        if of_electrons and (x, y) != SITES:
            mesh = _periodic_map(panel, values.to_numpy(), (x, y) == MOMENTUM, colours)
        else:
            mesh = panel.pcolormesh(values.columns, values.index, values, **colours)
        first = lines.iloc[0]
        doubt = "" if first["status"] == "ok" else f" ({first['status'].replace('_', ' ')})"
        panel.set_title(wrapped(labels.series(first, keys) + doubt, 90 // across), fontsize=9)
    figure.colorbar(mesh, ax=figure.axes, label=labels.axis(name), extend=beyond)
    if len(groups) > len(shown):
        figure.supxlabel(f"the first {len(shown)} of {len(groups)} maps", fontsize=9)
    return figure


def _colours(table: pd.DataFrame, name: str, of_electrons: bool) -> tuple[dict[str, Any], str]:
    """Return the scale of colours, and at which end values pass it.

    A site's correlation with itself would drown all others, so those set the scale, and zero is white.
    """
    if not of_electrons or has_values(table, MOMENTUM[0]):
        return {"vmin": table[name].min(), "vmax": table[name].max()}, "neither"
    dx, dy, i, j = table.reindex(columns=[*DISTANCE, *SITES]).to_numpy(float).T
    is_on_site = (dx + dy == 0) | (i == j)
    largest = table.loc[~is_on_site, name].abs().max()
    return {"vmin": -largest, "vmax": largest, "cmap": "RdBu_r"}, "max"


def _periodic_map(panel: Axes, values: np.ndarray, is_zone: bool, colours: dict[str, Any]) -> QuadMesh:
    """Draw (y, x) values round the origin. An even extent shows its farthest line at both edges."""
    ys, xs = (np.arange(-(extent // 2), extent // 2 + 1) for extent in values.shape)
    centred = values[np.ix_(ys, xs)]
    y_unit, x_unit = 2 / np.array(values.shape) if is_zone else (1, 1)
    x_edges = (np.append(xs, xs[-1] + 1) - 0.5) * x_unit
    y_edges = (np.append(ys, ys[-1] + 1) - 0.5) * y_unit
    panel.set_aspect("equal")
    if is_zone:
        ticks = [-1, 0, 1], [r"$-\pi$", "0", r"$\pi$"]
        panel.set_xticks(*ticks)
        panel.set_yticks(*ticks)
        panel.set(xlabel="$q_x$", ylabel="$q_y$")
    return panel.pcolormesh(x_edges, y_edges, centred, **colours)
