"""The words round the panels: a heading above, and one legend below, where it can hide no data."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from signsub.plots.labels import literal
from signsub.plots.style import GREY, Look

# Each entry is (label, handle); panels add to a shared list, and repeats are dropped.
Entries = list[tuple[str, Artist]]

MOST_COLUMNS = 6
LETTERS_PER_INCH = 14


def marker_entry(label: str, look: Look, trusted: bool = True) -> tuple[str, Artist]:
    """Return the legend entry of a series of points."""
    return label, Line2D([], [], **look.points(trusted))


def status_entries(table: pd.DataFrame, columns: Sequence[str]) -> Entries:
    """Return entries that explain the hollow points and the missing ones."""
    flagged = table[table["status"] != "ok"]
    present = flagged[list(columns)].notna()
    entries = []
    if present.any(axis=None):
        label = f"hollow: not reliable ({_reasons(flagged[present.any(axis=1)])})"
        entries.append(marker_entry(literal(label), Look(GREY, "o"), trusted=False))
    if not present.all(axis=None):
        label = f"some values missing ({_reasons(flagged[~present.all(axis=1)])})"
        entries.append((literal(label), Line2D([], [], linestyle="none")))
    return entries


def add_heading(figure: Figure, title: str | None, parameters: str) -> None:
    """Put the user's title, if any, and the shared parameters above the panels."""
    lines = [literal(title, int(LETTERS_PER_INCH * figure.get_figwidth()))] if title else []
    if text := "\n".join([*lines, parameters]).strip():
        figure.suptitle(text, fontsize=10 if title else 9, linespacing=1.4)
        figure.set_figheight(figure.get_figheight() + 0.18 * (text.count("\n") + 1))


def add_legend(figure: Figure, entries: Entries) -> None:
    """Put the legend below the panels, in as many columns as fit, and make the figure taller by its height."""
    unique = dict(entries)
    if not unique:
        return
    for columns in range(min(len(unique), MOST_COLUMNS), 0, -1):
        legend = _legend(figure, unique, columns)
        box = legend.get_window_extent()
        if box.width < figure.bbox.width * 0.97 or columns == 1:
            break
        legend.remove()
    width, height = figure.get_size_inches()
    figure.set_size_inches(max(width, box.width / figure.dpi + 0.1), height + box.height / figure.dpi)


def _legend(figure: Figure, entries: dict[str, Artist], columns: int) -> Legend:
    legend = figure.legend(list(entries.values()), ["-"] * len(entries), loc="outside lower center", ncols=columns)
    # Set afterwards, because Matplotlib may drop a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set_text(label)
    return legend


def _reasons(rows: pd.DataFrame) -> str:
    return ", ".join(sorted(rows["status"].fillna("no status").str.replace("_", " ").unique()))
