"""The grid of a figure's panels, and a panel of curves with its labels."""

import math

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from signsub.plots import dots
from signsub.plots.curves import draw_curves, draw_pulls, wants_pulls
from signsub.plots.labels import Labels
from signsub.plots.layout import HISTOGRAM, PHASES, Layout
from signsub.plots.legend import Entries
from signsub.plots.references import draw_paper_values
from signsub.plots.row_groups import XAxis, split_series
from signsub.plots.style import COLUMN_WIDTH, PAGE_WIDTH, new_figure
from signsub.plots.text import wrapped

PANEL_HEIGHT = 2.5
LETTERS_IN_A_LABEL = 36


def panel_grid(
    table: pd.DataFrame, layout: Layout, labels: Labels, most_across: int = 2
) -> tuple[Figure, list[SubplotSpec]]:
    """Return a figure one column wide for a single panel of curves, and else a page wide."""
    across = min(len(layout.y), most_across)
    down = math.ceil(len(layout.y) / across)
    if layout.x == "method" and layout.y != (HISTOGRAM,):
        width = PAGE_WIDTH
        height = max(0.7 + dots.rows_height(table, labels), PANEL_HEIGHT * (HISTOGRAM in layout.y))
    else:
        width = COLUMN_WIDTH if across == 1 else PAGE_WIDTH
        height = PANEL_HEIGHT + 0.4 * any(wants_pulls(table, column) for column in layout.y)
    figure = new_figure(width, down * height)
    grid = figure.add_gridspec(down, across)
    return figure, [grid[index] for index in range(down * across)]


def curve_panel(
    figure: Figure, cell: SubplotSpec, table: pd.DataFrame, layout: Layout, labels: Labels, column: str
) -> tuple[Axes, Entries]:
    """Draw one column against x, with its pulls below if it has any."""
    series = split_series(table, layout.x, labels)
    x_axis = XAxis(table, layout.x, layout.x in layout.log)
    if wants_pulls(table, column):
        halves = cell.subgridspec(2, 1, height_ratios=(3, 1), hspace=0)
        axes = figure.add_subplot(halves[0])
        bottom = figure.add_subplot(halves[1], sharex=axes)
        axes.tick_params(labelbottom=False)
        draw_pulls(bottom, series, x_axis, column)
    else:
        axes = bottom = figure.add_subplot(cell)
    entries = draw_curves(axes, series, x_axis, column, column in layout.log)
    entries += draw_paper_values(axes, table, column)
    x_axis.label(bottom, labels, LETTERS_IN_A_LABEL)
    axes.set_ylabel(wrapped(labels.axis(column), LETTERS_IN_A_LABEL))
    # A phase is seen against zero, unless that would leave half of the panel empty.
    if column in PHASES and axes.get_yscale() == "linear" and axes.dataLim.y0 < 0.5:
        low, high = axes.get_ylim()
        axes.set_ylim(min(0.0, low), max(high, 1.05 * axes.dataLim.y1))
    return axes, entries
