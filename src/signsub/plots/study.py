"""The figure of a study, put together from its panels."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.gridspec import SubplotSpec

from signsub.kinds.measures import BINS
from signsub.plots import dots
from signsub.plots.curves import thin_log_ticks
from signsub.plots.histogram import draw_histograms
from signsub.plots.labels import Labels
from signsub.plots.layout import HISTOGRAM, PHASES, Layout, choose_layout
from signsub.plots.legend import Entries, add_heading, add_legend, status_entries
from signsub.plots.panels import LETTERS_IN_A_LABEL, curve_panel, panel_grid
from signsub.plots.references import draw_paper_values
from signsub.plots.style import house_style, save
from signsub.plots.text import as_typed, wrapped
from signsub.publish.arrays import read_array
from signsub.publish.columns import with_lattice
from signsub.publish.files import Folder, read_table
from signsub.publish.scatter import has_seed_axis, over_seeds
from signsub.publish.settings import stored_figure_entries


def draw_study(results_dir: Folder, study: str, figure: Mapping[str, Any] | None = None) -> None:
    """Write figures/STUDY.pdf and .png from the study's tables.

    `figure` is the study's entry of that name, by default from the folder's config.yaml.
    """
    with house_style():
        save(study_figure(results_dir, study, figure), results_dir, study)


def study_figure(results_dir: Folder, study: str, entry: Mapping[str, Any] | None = None) -> Figure:
    """Return the study's figure, unsaved."""
    table = with_lattice(read_table(results_dir, study))
    bins = read_array(results_dir, study, BINS)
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
    figure, cells = panel_grid(table, layout, labels)
    entries: Entries = []
    panels = {}
    for column, cell in zip(layout.y, cells, strict=False):
        if bins is not None and column == HISTOGRAM:
            panels[column] = figure.add_subplot(cell)
            entries += draw_histograms(panels[column], table, bins, labels, entries)
        else:
            panel = _dot_panel if layout.x == "method" else curve_panel
            panels[column], new_entries = panel(figure, cell, table, layout, labels, column)
            entries += new_entries
    if layout.x != "method" and all(column in panels for column in PHASES):
        _share_range(*(panels[column] for column in PHASES))
    for axes in panels.values():
        thin_log_ticks(axes)
    add_heading(figure, layout.title and as_typed(layout.title), *heading)
    add_legend(figure, entries + status_entries(table, results or ["phase"]))
    return figure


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


def _share_range(first: Axes, second: Axes) -> None:
    """Give two panels of the same quantity the same vertical axis."""
    if first.get_yscale() == second.get_yscale():
        limits = (*first.get_ylim(), *second.get_ylim())
        for axes in (first, second):
            axes.set_ylim(min(limits), max(limits))
