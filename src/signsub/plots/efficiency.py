"""The figure of what a subtraction gains for each observable, and when its training has paid for itself."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from signsub.plots.curves import draw_curves, thin_log_ticks
from signsub.plots.labels import Labels
from signsub.plots.legend import Entries, add_heading, add_legend, status_entries
from signsub.plots.row_groups import Series, XAxis, split_series
from signsub.plots.style import GREY, PAGE_WIDTH, house_style, new_figure, save
from signsub.plots.text import wrapped
from signsub.publish.columns import distinguishing, has_values, with_lattice
from signsub.publish.efficiency import WITHOUT_NETWORK, efficiency_table, gain_columns, point_columns
from signsub.publish.files import Folder, write_table
from signsub.publish.settings import stored_figure_entries

Figures = Mapping[str, Mapping[str, Any]]
"""Each study's `figure_entry`."""

PANEL_HEIGHT = 2.4
LETTERS_IN_A_LABEL = 32


def draw_efficiency(results_dir: Folder, studies: Sequence[str] | None = None, figures: Figures | None = None) -> None:
    """Write tables/efficiency.csv, and figures/efficiency.pdf and .png, from costs.csv and the study tables."""
    if figures is None:
        figures = stored_figure_entries(results_dir)
    table = efficiency_table(results_dir, studies, figures)
    write_table(results_dir, "efficiency", table)
    with house_style():
        save(efficiency_figure(table, figures), results_dir, "efficiency")


def efficiency_figure(table: pd.DataFrame, figures: Figures | None = None) -> Figure:
    """Return the figure, which has a part for each study that it takes to show every observable of every model."""
    if table.empty:
        figure = new_figure(PAGE_WIDTH, 0.6)
        note = "No study has a result with an error both with a subtraction and without: see the statuses in its table."
        figure.text(0.5, 0.5, note, ha="center", va="center")
        return figure
    studies = _shown_studies(with_lattice(table.astype({"nt": float, "nx": float})))
    heights = [PANEL_HEIGHT * _grid(rows)[0] for rows in studies.values()]
    figure = new_figure(PAGE_WIDTH, sum(heights))
    cells = figure.add_gridspec(len(heights), height_ratios=heights)
    for index, (study, rows) in enumerate(studies.items()):
        part = figure.add_subfigure(cells[index]) if len(studies) > 1 else figure
        _draw_part(part, rows, (figures or {}).get(study, {}))
    return figure


def _shown_studies(table: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the rows of each study that adds an observable. Those with a network and many lattices come first."""

    def merit(rows: pd.DataFrame) -> tuple[bool, int]:
        return bool(_against(rows)), rows["lattice"].nunique() if "lattice" in rows else 0

    candidates = [rows for _, rows in table.groupby("study", sort=False)]
    shown = {}
    seen: set[tuple[str, str]] = set()
    for rows in sorted(candidates, key=merit, reverse=True):
        against = _against(rows)
        rows = rows.dropna(subset=f"gain{against}")
        gains = {(model, name) for model in rows["model"] for name in gain_columns(rows, against)}
        if not gains <= seen:
            shown[rows["study"].iloc[0]] = rows
            seen |= gains
    return shown


def _against(rows: pd.DataFrame) -> str:
    """Return the ending of the columns to draw: a network is held against the best method that has none."""
    return WITHOUT_NETWORK if has_values(rows, f"gain{WITHOUT_NETWORK}") else ""


def _grid(rows: pd.DataFrame) -> tuple[int, int]:
    """Return how many panels a study has down and across."""
    panels = len(gain_columns(rows, _against(rows))) + 1
    across = 2 if panels == 4 else 3
    return math.ceil(panels / across), across


def _draw_part(part: Figure | SubFigure, rows: pd.DataFrame, entry: Mapping[str, Any]) -> None:
    """Draw one study: a panel for each observable's gain, and one for the break-even."""
    against = _against(rows)
    gains = gain_columns(rows, against)
    points = rows[point_columns(rows)].dropna(axis=1, how="all")
    # With a column of errors, an observable counts as measured, and so does its imaginary part.
    labels = Labels(points.assign(**{f"{name}_err": 0.0 for name in gains}), entry)
    x_axis = XAxis(points, _x_column(points, entry))
    series = [_with_results(one, rows, labels) for one in split_series(points, x_axis.column, labels)]

    panels = {column: f"gain for {labels.axis(name)}" for name, column in gains.items()}
    if len(gains) == 1:
        panels["extra_seconds"] = "extra training (CPU seconds)"
    break_even = f"break_even_samples{against}"
    panels[break_even] = "samples to break even"
    if len(gains) > 1 and rows["observable"].nunique() == 1:
        panels[break_even] += f" for {labels.axis(rows['observable'].iloc[0])}"

    entries: Entries = []
    for place, (column, label) in enumerate(panels.items(), start=1):
        axes = part.add_subplot(*_grid(rows), place)
        if has_values(rows, column):
            entries += draw_curves(axes, series, x_axis, column, log=column != "extra_seconds")
        else:
            axes.set_yticks([])
        if x_axis.column == "method":
            _write_values(axes, x_axis.place(rows)[column].dropna())
        if column in gains.values():
            entries += _shade_losses(axes)
        x_axis.label(axes, labels, LETTERS_IN_A_LABEL)
        axes.set_ylabel(wrapped(label, LETTERS_IN_A_LABEL))
        axes.tick_params(axis="x", labelsize=7)
        axes.sharex(part.axes[0])
        thin_log_ticks(axes)
    _write_never(part.axes[-1], x_axis.place(rows[rows[break_even].isna()]))

    rival = "network" if against else "subtraction"
    meaning = rf"gain in error$^2\times$ CPU time over the best method without a {rival}"
    add_heading(part, None, labels.shared_parameters(), meaning)
    add_legend(part, entries + status_entries(rows, [f"gain{against}"]))


def _x_column(points: pd.DataFrame, entry: Mapping[str, Any]) -> str:
    """Return the `x` of the study's own figure if the rows differ in it, or else their first axis."""
    x = entry.get("x")
    if x in points and x != "method" and points[x].nunique() > 1:
        return str(x)
    return next(iter(distinguishing(points)), "method")


def _with_results(series: Series, rows: pd.DataFrame, labels: Labels) -> Series:
    """Return a series of points with its whole rows, and with its contour in its label."""
    contour = labels.contour(series.rows.iloc[0])
    is_missing = labels.tells_contours and contour not in series.label
    label = f"{series.label} ({contour})" if is_missing else series.label
    return replace(series, label=label, rows=rows.loc[series.rows.index])


def _shade_losses(axes: Axes) -> Entries:
    """Shade the gains below one."""
    low, high = axes.get_ylim()
    axes.set_ylim(min(low / 1.2, 0.5), max(1.3 * high, 2))
    shade = axes.axhspan(axes.get_ylim()[0] / 10, 1, color="0.88", linewidth=0, zorder=0)
    return [("no gain", shade)]


def _write_values(axes: Axes, values: pd.Series) -> None:
    """Write each value, given against position, beside its point. Timings are good for two digits."""
    for position, value in values.items():
        rounded = float(f"{value:.2g}")
        axes.annotate(f"{rounded:,.10g}", (position, value), (6, 0), textcoords="offset points", va="center")


def _write_never(axes: Axes, rows: pd.DataFrame) -> None:
    """Say where no number of samples repays the training."""
    for position in rows.index.unique():
        along = axes.get_xaxis_transform()
        axes.text(position, 0.95, "never", transform=along, rotation=90, ha="center", va="top", color=GREY)
