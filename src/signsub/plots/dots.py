"""A panel that ranks methods at one point: a labelled row for each, with its value written out."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from signsub.plots.curves import errors
from signsub.plots.labels import NO_SUBTRACTION, Labels
from signsub.plots.layout import PHASES
from signsub.plots.legend import Entries, marker_entry
from signsub.plots.style import GREY, Look
from signsub.plots.text import wrapped
from signsub.publish.columns import distinguishing, is_reliable
from signsub.publish.numbers import as_math, with_error

# Inches: a row, and each further line of its name.
ROW_HEIGHT = 0.46
LINE_HEIGHT = 0.18
LETTERS_IN_A_NAME = 32


def ranked(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the rows with the largest value last, which is at the top of the panel."""
    return table.sort_values(column, kind="stable", na_position="first").reset_index(drop=True)


def rows_height(table: pd.DataFrame, labels: Labels) -> float:
    """Return the inches that the rows need."""
    further_lines = max(name.count("\n") for name in _names(table, labels))
    return len(table) * (ROW_HEIGHT + LINE_HEIGHT * further_lines)


def draw_dots(axes: Axes, table: pd.DataFrame, column: str, log: bool, labels: Labels) -> Entries:
    """Draw one row of the panel for each row of the table, from the bottom up. The colour tells the subtraction."""
    log = log and bool((table[column] > 0).any())
    is_phase = column in PHASES and not log
    subtractions = [labels.subtraction(row) for _, row in table.iterrows()]
    in_order = sorted(set(subtractions), key=lambda words: (words != NO_SUBTRACTION, words))
    looks = {words: Look.number(index) for index, words in enumerate(in_order)}
    entries = [marker_entry(words, look) for words, look in looks.items()]
    for height, ((_, row), error) in enumerate(zip(table.iterrows(), errors(table, column), strict=True)):
        _draw_row(axes, height, row, column, error, looks[subtractions[height]], is_phase, log)
    if f"{column}_exact" in table and table[f"{column}_exact"].notna().any():
        (marks,) = axes.plot(table[f"{column}_exact"], table.index, "|", color="black", markersize=18, zorder=1)
        entries.append(("exact solution", marks))
    _frame(axes, len(table), log)
    if is_phase:
        _explain_phase(axes, min(0.0, (table[column] - errors(table, column)).min()))
    return entries


def name_rows(axes: Axes, table: pd.DataFrame, labels: Labels) -> None:
    """Write each method's label to the left of its row, and under it its contour."""
    beside: dict[str, Any] = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points", "ha": "right"}
    for height, ((_, row), name) in enumerate(zip(table.iterrows(), _names(table, labels), strict=True)):
        contour = labels.contour(row)
        if labels.tells_contours and contour not in name:
            axes.annotate(name, (0, height), (-7, 1.5), fontsize=11, **beside)
            axes.annotate(contour, (0, height), (-7, -8.5), color=GREY, **beside)
        else:
            axes.annotate(name, (0, height), (-7, 0), fontsize=11, va="center", **beside)


def _names(table: pd.DataFrame, labels: Labels) -> list[str]:
    keys = distinguishing(table)
    return [wrapped(labels.series(row, keys), LETTERS_IN_A_NAME) for _, row in table.iterrows()]


def _draw_row(
    axes: Axes, height: int, row: pd.Series, column: str, error: float, look: Look, bar: bool, log: bool
) -> None:
    value = row[column]
    trusted = is_reliable(row["status"], column)
    shown = value if error > 0 else float(f"{value:.3g}")
    text = f"${as_math(with_error(shown, error))}$" if np.isfinite(value) else "no value"
    if not np.isfinite(value) or (log and value <= 0):
        axes.text(0.02, height, text, transform=axes.get_yaxis_transform(), va="center", color=GREY)
        return
    if bar:
        axes.barh(height, value, height=0.42, color=look.colour, alpha=0.5 if trusted else 0.12, linewidth=0)
    axes.errorbar(value, height, xerr=error, capsize=2.5, zorder=3, **look.points(trusted, scale=1.75))
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    right = np.fmax(value + error, row.get(f"{column}_exact", np.nan))  # the text must not hide the exact value
    axes.annotate(text, (right, height), (8, 0), "data", "offset points", va="center", size=11, bbox=backing)


def _frame(axes: Axes, rows: int, log: bool) -> None:
    axes.set(ylim=(-0.6, rows - 0.4), yticks=[], xmargin=0.15)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(top=False, direction="out")
    if log:
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", labelbottom=False, top=False)


def _explain_phase(axes: Axes, lowest: float) -> None:
    """Run the axis from 0 to 1, with room beyond for a value, and say what the two ends mean."""
    axes.set(xlim=(lowest, 1.18), xticks=np.linspace(0, 1, 6))
    axes.spines["bottom"].set_bounds(lowest, 1)
    axes.axvline(1, color=GREY, linewidth=0.6, zorder=1)
    for place, words, side in ((0, "severe sign problem", "left"), (1, "no sign problem", "center")):
        axes.text(place, 1.01, words, transform=axes.get_xaxis_transform(), ha=side, va="bottom", style="italic")
