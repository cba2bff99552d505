"""A panel that ranks methods at one point: a labelled row for each, with its value written out."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from signsub.kinds.base import Source
from signsub.kinds.models import of_model
from signsub.plots.curves import errors
from signsub.plots.labels import axis_label, literal, series_label
from signsub.plots.layout import PHASES
from signsub.plots.legend import Entries, marker_entry
from signsub.plots.style import BLUE, GREEN, GREY, PURPLE, VERMILION, Look
from signsub.publish.columns import distinguishing, is_reliable, kinds_of
from signsub.publish.numbers import as_math, with_error

ROW_HEIGHT = 0.46


def ranked(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the rows with the largest value last, which is at the top of the panel."""
    return table.sort_values(column, kind="stable", na_position="first").reset_index(drop=True)


def draw_dots(axes: Axes, table: pd.DataFrame, column: str, log: bool) -> Entries:
    """Draw one row of the panel for each row of the table, from the bottom up."""
    log = log and bool((table[column] > 0).any())
    is_phase = column in PHASES and not log
    entries: Entries = []
    for height, ((_, row), error) in enumerate(zip(table.iterrows(), errors(table, column), strict=True)):
        family, look = _family(row)
        entries.insert(0, marker_entry(family, look))
        _draw_row(axes, height, row, column, error, look, is_phase, log)
    if f"{column}_exact" in table and table[f"{column}_exact"].notna().any():
        (marks,) = axes.plot(table[f"{column}_exact"], table.index, "|", color="black", markersize=18, zorder=1)
        entries.append(("exact solution", marks))
    _frame(axes, len(table), column, log)
    if is_phase:
        _explain_phase(axes, min(0.0, (table[column] - errors(table, column)).min()))
    return entries


def name_rows(axes: Axes, table: pd.DataFrame) -> None:
    """Write each method's label to the left of its row, and under it what the method is made of."""
    keys = distinguishing(table)
    beside: dict[str, Any] = {"xycoords": axes.get_yaxis_transform(), "textcoords": "offset points", "ha": "right"}
    for height, (_, row) in enumerate(table.iterrows()):
        label = series_label(row, keys).replace("\n", " ")
        axes.annotate(label, (0, height), (-7, 1.5), fontsize=11, fontweight="bold", **beside)
        axes.annotate(_ingredients(row), (0, height), (-7, -8.5), color=GREY, **beside)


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
    axes.errorbar(value, height, xerr=error, markersize=8, capsize=2.5, zorder=3, **look.points(trusted))
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    axes.annotate(text, (value + error, height), (8, 0), "data", "offset points", va="center", size=11, bbox=backing)


def _frame(axes: Axes, rows: int, column: str, log: bool) -> None:
    axes.set(ylim=(-0.6, rows - 0.4), yticks=[], xlabel=axis_label(column), xmargin=0.15)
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


def _family(row: pd.Series) -> tuple[str, Look]:
    contour, subtraction = kinds_of(row)
    if Source.USER in (contour.source, subtraction.source):
        return "your method", Look(PURPLE, "^")
    if subtraction.implementation is None:
        return "no subtraction", Look(GREEN, "s")
    if subtraction.source is Source.OURS:
        return "subtraction of this work", Look(VERMILION, "D")
    return "subtraction of the paper", Look(BLUE, "o")


def _ingredients(row: pd.Series) -> str:
    contour, subtraction = kinds_of(row)
    parts = [contour.words_on(of_model({"kind": row.get("model")}), row.get("contour", ""))]
    if subtraction.implementation is not None:
        name = row["subtraction"] if subtraction.source is Source.USER else row["subtraction"].replace("_", "-")
        parts.append(subtraction.words or f"{name} subtraction")
    return literal(" + ".join(parts), width=80)
