"""The figure of a study, put together from its panels."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from signsub.plots import dots
from signsub.plots.curves import draw_curves, draw_pulls, thin_log_ticks, wants_pulls
from signsub.plots.histogram import draw_histograms
from signsub.plots.labels import Labels
from signsub.plots.layout import HISTOGRAM, PHASES, Layout, choose_layout
from signsub.plots.legend import Entries, add_heading, add_legend, status_entries
from signsub.plots.references import draw_paper_values
from signsub.plots.row_groups import XAxis, split_series
from signsub.plots.style import COLUMN_WIDTH, PAGE_WIDTH, house_style, new_figure, save
from signsub.plots.text import as_typed, wrapped
from signsub.publish.bins import read_bins
from signsub.publish.columns import with_lattice
from signsub.publish.files import Folder, read_table
from signsub.publish.scatter import has_seed_axis, over_seeds
from signsub.publish.settings import stored_figure_entries

PANEL_HEIGHT = 2.5
LETTERS_IN_A_LABEL = 36


def draw_study(results_dir: Folder, study: str, figure: Mapping[str, Any] | None = None) -> None:
    """Write figures/STUDY.pdf and .png from the study's tables.

    `figure` is the study's entry of that name, by default from the folder's config.yaml.
    """
    with house_style():
        save(study_figure(results_dir, study, figure), results_dir, study)


def study_figure(results_dir: Folder, study: str, entry: Mapping[str, Any] | None = None) -> Figure:
    """Return the study's figure, unsaved."""
    table = with_lattice(read_table(results_dir, study))
    bins = read_bins(results_dir, study)
    if entry is None:
        entry = stored_figure_entries(results_dir).get(study, {})
    layout = choose_layout(study, table, entry, has_bins=bins is not None)
    results = [column for column in layout.y if column != HISTOGRAM]
    labels = Labels(table, entry)
    heading = [labels.shared_parameters()]
    if layout.x != "seed" and bins is None and has_seed_axis(table, entry.get("class_seed")):
        if not entry.get("hide_parameters"):
            heading.append(f"means over up to {table['seed'].nunique()} seeds; a phase's bar is their scatter")
        table = over_seeds(table)
    if layout.x == "method" and results:
        table = dots.ranked(table, "phase" if "phase" in results and not entry.get("y") else results[0])
    figure, cells = _grid(table, layout, labels)
    entries: Entries = []
    panels = {}
    for column, cell in zip(layout.y, cells, strict=False):
        if bins is not None and column == HISTOGRAM:
            panels[column] = figure.add_subplot(cell)
            entries += draw_histograms(panels[column], table, bins, labels, entries)
        else:
            panel = _dot_panel if layout.x == "method" else _curve_panel
            panels[column], new_entries = panel(figure, cell, table, layout, labels, column)
            entries += new_entries
    if layout.x != "method" and all(column in panels for column in PHASES):
        _share_range(*(panels[column] for column in PHASES))
    for axes in panels.values():
        thin_log_ticks(axes)
    add_heading(figure, layout.title and as_typed(layout.title), *heading)
    add_legend(figure, entries + status_entries(table, results or ["phase"]))
    return figure


def _grid(table: pd.DataFrame, layout: Layout, labels: Labels) -> tuple[Figure, list[SubplotSpec]]:
    """Return a figure one column wide for a single panel of curves, else a page wide with two panels to a row."""
    across = min(len(layout.y), 2)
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


def _dot_panel(
    figure: Figure, cell: SubplotSpec, table: pd.DataFrame, layout: Layout, labels: Labels, column: str
) -> tuple[Axes, Entries]:
    axes = figure.add_subplot(cell)
    entries = dots.draw_dots(axes, table, column, column in layout.log, labels)
    entries += draw_paper_values(axes, table, column, upright=True)
    axes.set_xlabel(wrapped(labels.axis(column), LETTERS_IN_A_LABEL))
    if cell.is_first_col() or HISTOGRAM in layout.y:
        dots.name_rows(axes, table, labels)
    return axes, entries


def _curve_panel(
    figure: Figure, cell: SubplotSpec, table: pd.DataFrame, layout: Layout, labels: Labels, column: str
) -> tuple[Axes, Entries]:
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


def _share_range(first: Axes, second: Axes) -> None:
    """Give two panels of the same quantity the same vertical axis."""
    if first.get_yscale() == second.get_yscale():
        limits = (*first.get_ylim(), *second.get_ylim())
        for axes in (first, second):
            axes.set_ylim(min(limits), max(limits))
