"""The figure of an array observable: curves against its one axis, or a map over two for each row."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from signsub.config.columns import imaginary
from signsub.errors import StoreError
from signsub.plots.curves import thin_log_ticks
from signsub.plots.labels import Labels
from signsub.plots.layout import Layout
from signsub.plots.legend import Entries, add_heading, add_legend, status_entries
from signsub.plots.maps import map_figure
from signsub.plots.panels import PANEL_HEIGHT, curve_panel, panel_grid
from signsub.plots.style import COLUMN_WIDTH, house_style, new_figure, save
from signsub.plots.text import as_typed
from signsub.publish.arrays import as_study, axes_of, read_array
from signsub.publish.columns import has_values, with_lattice
from signsub.publish.files import Folder, read_table, table_path
from signsub.publish.scatter import has_seed_axis, over_seeds
from signsub.publish.settings import stored_figure_entries

NEGATIVE_IN_ERRORS = 4.0  # a correlator with an element so far below zero gets a linear axis


def draw_array(results_dir: Folder, study: str, name: str, figure: Mapping[str, Any] | None = None) -> None:
    """Write figures/STUDY.NAME.pdf and .png. `figure` is the study's entry of that name, as for `draw_study`."""
    with house_style():
        save(array_figure(results_dir, study, name, figure), results_dir, f"{study}.{name}")


def array_figure(results_dir: Folder, study: str, name: str, entry: Mapping[str, Any] | None = None) -> Figure:
    """Return the array's figure, unsaved."""
    if entry is None:
        entry = stored_figure_entries(results_dir).get(study, {})
    rows = read_table(results_dir, study)
    lines = read_array(results_dir, study, name)
    if lines is None:
        raise StoreError(f"The table {table_path(results_dir, f'{study}.{name}')} is missing. Run the workflow again.")
    axes = axes_of(rows, lines)
    table = with_lattice(as_study(rows, lines))
    heading = [Labels(with_lattice(rows), entry).shared_parameters()]
    if has_seed_axis(table, entry.get("class_seed")):
        heading.append(f"means over up to {table['seed'].nunique()} seeds")
        table = over_seeds(table)

    labels = Labels(table, entry)
    if not has_values(table, name):
        figure = new_figure(COLUMN_WIDTH, PANEL_HEIGHT)
        figure.text(0.5, 0.5, "no values", ha="center")
    elif len(axes) == 1:
        figure = _curves(table, name, axes[0], labels, entry)
    else:
        figure = map_figure(table, name, axes, labels)
    add_heading(figure, entry.get("title") and as_typed(entry["title"]), *heading)
    return figure


def _curves(table: pd.DataFrame, name: str, axis: str, labels: Labels, entry: Mapping[str, Any]) -> Figure:
    """Draw the array, and beside a correlator its effective mass and its error."""
    is_correlator = f"{name}_effective_mass" in table
    further = [imaginary(name), f"{name}_effective_mass", *([f"{name}_err"] if is_correlator else [])]
    columns = [name, *(column for column in further if has_values(table, column))]
    log = set(entry.get("log", ()))
    if is_correlator:
        is_negative = (table[name] < -NEGATIVE_IN_ERRORS * table[f"{name}_err"]).any()
        log |= {f"{name}_err"} if is_negative else {f"{name}_err", name}
    layout = Layout(axis, tuple(columns), frozenset(log), None)

    figure, cells = panel_grid(table, layout, labels, most_across=3 if len(columns) == 3 else 2)
    entries: Entries = []
    for column, cell in zip(columns, cells, strict=False):
        panel, new_entries = curve_panel(figure, cell, table, layout, labels, column)
        thin_log_ticks(panel)
        entries += new_entries
    add_legend(figure, entries + status_entries(table, [name]))
    return figure
