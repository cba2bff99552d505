"""The figure of what `gated` gains over the best method without a network, and when it has paid for itself."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from signsub.plots.curves import draw_curves, thin_log_ticks
from signsub.plots.labels import common_parameters, literal
from signsub.plots.legend import Entries, add_heading, add_legend, status_entries
from signsub.plots.row_groups import XAxis, split_series
from signsub.plots.style import GREY, PAGE_WIDTH, house_style, new_figure, save
from signsub.publish.columns import distinguishing, has_values, with_lattice
from signsub.publish.efficiency import POINT, efficiency_table
from signsub.publish.files import Folder, write_table

GAIN = "gain_without_network"
BREAK_EVEN = "break_even_samples_without_network"


def draw_efficiency(
    results_dir: Folder, studies: Sequence[str] | None = None, class_seeds: Mapping[str, bool] | None = None
) -> None:
    """Write tables/efficiency.csv, and figures/efficiency.pdf and .png, from costs.csv and the study tables."""
    table = efficiency_table(results_dir, studies, class_seeds)
    write_table(results_dir, "efficiency", table)
    with house_style():
        save(efficiency_figure(table), results_dir, "efficiency")


def efficiency_figure(table: pd.DataFrame) -> Figure:
    """Return the figure of the study that spans the most lattices."""
    figure = new_figure(PAGE_WIDTH, 2.4)
    table = table.dropna(subset=GAIN) if GAIN in table else table.iloc[:0]
    if table.empty:
        note = "No study has a density from both a gated subtraction and a method without a network."
        figure.text(0.5, 0.5, note, ha="center")
        return figure
    table = with_lattice(table.astype({"nt": float, "nx": float}))
    study = table.reindex(columns=["study", "lattice"]).groupby("study", sort=False)["lattice"].nunique().idxmax()
    rows = table[table["study"] == study]
    points = rows.filter(["method", "lattice", "graph", "u", "beta", *POINT, "flavours", "seed"]).dropna(
        axis=1, how="all"
    )
    x = next(iter(distinguishing(points)), "lattice" if "lattice" in points else "method")
    x_axis = XAxis(points, x)
    entries: Entries = []
    for axes, (column, label) in zip(figure.subplots(1, 3), _panels(rows).items(), strict=True):
        # Named as a result, so that it is not taken for a parameter.
        shown = points.assign(status=rows["status"], phase=rows[column], phase_err=0.0)
        entries += draw_curves(axes, split_series(shown, x), x_axis, "phase", log=True)
        x_axis.label(axes)
        axes.set_ylabel(label)
        axes.tick_params(axis="x", labelsize=7)
    entries += _mark_losses(figure.axes[0], figure.axes[2], x_axis.place(rows))
    for axes in figure.axes:
        thin_log_ticks(axes)
    add_heading(figure, None, f"{common_parameters(points)}; against the best method without a network")
    add_legend(figure, entries + status_entries(rows, [GAIN]))
    return figure


def _panels(rows: pd.DataFrame) -> dict[str, str]:
    """Return the columns to draw, with their labels. The middle one is a second observable's gain, if there is one."""
    others = [column for column in rows if column.startswith(f"{GAIN}_") and has_values(rows, column)]
    second = {column: literal(f"gain, {column.removeprefix(f'{GAIN}_').replace('_', ' ')}") for column in others[:1]}
    middle = second or {"extra_seconds": "extra training (CPU seconds)"}
    return {GAIN: r"gain in error$^2\times$ time, density", **middle, BREAK_EVEN: "samples to break even"}


def _mark_losses(gain: Axes, break_even: Axes, rows: pd.DataFrame) -> Entries:
    """Shade the gains below one, and say where no number of samples repays the training."""
    low, high = gain.get_ylim()
    gain.set_ylim(min(low, 0.5), max(1.3 * high, 2))
    shade = gain.axhspan(gain.get_ylim()[0] / 10, 1, color="0.88", linewidth=0, zorder=0)
    break_even.set_xlim(gain.get_xlim())
    for position in rows.index[(rows[GAIN] <= 1).to_numpy()].unique():
        along = break_even.get_xaxis_transform()
        break_even.text(position, 0.95, "never", transform=along, rotation=90, ha="center", va="top", color=GREY)
    return [("the network never pays", shade)]
