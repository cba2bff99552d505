"""A panel of one result against a parameter, with its pulls below where the result is known exactly."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from signsub.plots.legend import Entries, marker_entry
from signsub.plots.references import draw_exact
from signsub.plots.row_groups import Series, XAxis
from signsub.plots.style import Look
from signsub.publish.columns import has_values, is_reliable
from signsub.publish.numbers import ROUNDING, as_math
from signsub.publish.paper import MASSES


def errors(rows: pd.DataFrame, column: str) -> pd.Series:
    """Return the errors of a column, zero where there are none."""
    given = rows.get(f"{column}_err", pd.Series(0.0, index=rows.index))
    return given.where(np.isfinite(given), 0.0)


def pulls(rows: pd.DataFrame, column: str) -> pd.Series:
    """Return (value − exact) / error, empty where one of them is."""
    error = errors(rows, column)
    return (rows[column] - rows.get(f"{column}_exact", np.nan)) / error.where(error > ROUNDING)


def wants_pulls(table: pd.DataFrame, column: str) -> bool:
    """Say whether the column gets a pull panel. Fitted masses do not: a finite time extent shifts them."""
    return column not in MASSES and column in table and bool(pulls(table, column).notna().any())


def draw_curves(axes: Axes, series: list[Series], x_axis: XAxis, column: str, log: bool) -> Entries:
    """Draw every series of one column."""
    exact = f"{column}_exact"
    log = log and any((one.rows[column] > 0).any() for one in series)
    entries: Entries = []
    for one in series:
        rows = x_axis.place(one.rows)
        if rows.empty:
            entries += _draw_band(axes, one, column)
            continue
        entries.append(marker_entry(one.label, one.look))
        # Among exact values, a line could be taken for the exact curve.
        join = x_axis.is_ordered and not has_values(rows, exact)
        entries += _draw_series(axes, rows, column, one.look, log, join)
    known = [x_axis.place(one.rows)[exact] for one in series if exact in one.rows]
    entries += draw_exact(axes, known, column)
    if log:
        axes.set_yscale("log")
    else:
        _hide_rounding(axes)
    if not any(has_values(one.rows, column) for one in series):
        axes.text(0.5, 0.5, "no values", transform=axes.transAxes, ha="center")
    return entries


def draw_pulls(axes: Axes, series: list[Series], x_axis: XAxis, column: str) -> None:
    """Draw each row's distance from the exact value in units of its error, over bands at 1σ and 2σ."""
    for width in (1, 2):
        axes.axhspan(-width, width, color="black", alpha=0.08, linewidth=0)
    reach = 3.5
    for one in series:
        rows = x_axis.place(one.rows)
        pull = pulls(rows, column)
        reach = max(reach, 1.25 * pull.abs().max()) if pull.notna().any() else reach
        for trusted, chosen in pull.groupby((rows["status"] == "ok").to_numpy()):
            axes.plot(chosen.index, chosen, **one.look.points(bool(trusted), scale=0.75))
    axes.set_ylim(-reach, reach)
    axes.set_ylabel("pull")


def thin_log_ticks(axes: Axes) -> None:
    """Label a short logarithmic y axis at 1, 2 and 5, where powers of ten alone would leave it almost bare."""
    low, high = axes.get_ylim()
    if axes.get_yscale() == "log" and high < 100 * low:
        axes.set_ylim(low / 1.1, max(high, 5 * low))
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(lambda value, _: f"${as_math(f'{value:.4g}')}$")
        axes.yaxis.set_minor_formatter(NullFormatter())


def _hide_rounding(axes: Axes) -> None:
    """Widen a y axis whose values differ by rounding alone, as a density at half filling does."""
    low, high = axes.get_ylim()
    in_single_precision = 1e-6 * abs(high)  # the least errors on real fields
    if high - low < max(1000 * ROUNDING * max(abs(high), 1), in_single_precision):
        margin = 0.05 * max(abs(high), 1)
        axes.set_ylim(low - margin, high + margin)


def _draw_series(axes: Axes, rows: pd.DataFrame, column: str, look: Look, log: bool, join: bool) -> Entries:
    value = rows[column].where(np.isfinite(rows[column]))
    error = errors(rows, column)
    trusted = rows["status"].map(lambda status: is_reliable(status, column)).astype(bool)
    # A log scale cannot show a value whose error bar reaches zero.
    is_limit = (value - error <= 0) & log
    if join:
        joined = value.where(trusted & ~is_limit)
        axes.plot(rows.index, joined, color=look.colour, linestyle=look.dashes or "-", alpha=0.5, zorder=1.5)
    for filled in (True, False):
        chosen = ((trusted == filled) & ~is_limit & value.notna()).to_numpy()
        if chosen.any():
            axes.errorbar(rows.index[chosen], value[chosen], error[chosen], capsize=1.5, **look.points(filled))
    limits = (value.clip(lower=0) + 2 * error)[(is_limit & (error > 0)).to_numpy()]
    if limits.empty:
        return []
    arrow = r"$\downarrow$"
    axes.plot(limits.index, limits, markersize=7, markeredgewidth=0.3, color=look.colour, marker=arrow, linestyle="")
    return [marker_entry(r"$2\sigma$ upper limit", Look("black", arrow))]


def _draw_band(axes: Axes, series: Series, column: str) -> Entries:
    """Draw a method that x does not apply to as a band across the panel."""
    value = series.rows[column].iloc[0]
    error = errors(series.rows, column).iloc[0]
    if not np.isfinite(value):
        return []
    status = series.rows["status"].iloc[0]
    colour = series.look.colour
    axes.axhline(value, color=colour, linewidth=0.5, zorder=1)
    band = axes.axhspan(value - error, value + error, color=colour, alpha=0.3, linewidth=0.5, fill=status == "ok")
    band.sticky_edges.y.clear()
    return [(rf"{series.label} ($1\sigma$ band)", band)]
