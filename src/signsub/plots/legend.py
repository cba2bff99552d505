"""The words round the panels: a heading above, and one legend below, where it can hide no data."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.figure import Figure, SubFigure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from signsub.plots.style import GREY, Look
from signsub.plots.text import wrapped

# Each entry is (label, handle); panels add to a shared list, and repeats are dropped.
Entries = list[tuple[str, Artist]]

MOST_COLUMNS = 6
MOST_LETTERS_PER_INCH = 17
LETTERS_IN_AN_ENTRY = 48


def marker_entry(label: str, look: Look, trusted: bool = True) -> tuple[str, Artist]:
    """Return the legend entry of a series of points."""
    return label, Line2D([], [], **look.points(trusted) | {"linestyle": look.dashes or "none"})


def status_entries(table: pd.DataFrame, columns: Sequence[str]) -> Entries:
    """Return entries that explain the hollow points and the missing ones."""
    flagged = table[table["status"] != "ok"]
    present = flagged[list(columns)].notna()
    entries = []
    if present.any(axis=None):
        label = f"hollow: not reliable ({_reasons(flagged[present.any(axis=1)])})"
        entries.append(marker_entry(label, Look(GREY, "o"), trusted=False))
    if not present.all(axis=None):
        label = f"some values missing ({_reasons(flagged[~present.all(axis=1)])})"
        entries.append((label, Line2D([], [], linestyle="none")))
    return entries


def add_heading(part: Figure | SubFigure, title: str | None, *lines: str) -> None:
    """Put the title, if any, and further lines above the panels, and make the figure taller by their height."""
    figure = part.figure
    text = "\n".join(line for line in (title, *lines) if line)
    if not text:
        return
    heading = part.suptitle(text, fontsize=10 if title else 9, linespacing=1.4)
    letters = int(MOST_LETTERS_PER_INCH * figure.get_figwidth())
    while heading.get_window_extent().width > 0.98 * figure.bbox.width and letters > LETTERS_IN_AN_ENTRY / 2:
        heading.set_text(wrapped(text, letters))
        letters -= 4
    figure.set_figheight(figure.get_figheight() + 0.18 * (heading.get_text().count("\n") + 1))


def add_legend(part: Figure | SubFigure, entries: Entries) -> None:
    """Put the legend below the panels, in as many columns as fit, and make the figure taller by its height."""
    figure = part.figure
    unique = dict(entries)
    if not unique:
        return
    for columns in range(min(len(unique), MOST_COLUMNS), 0, -1):
        legend = _legend(part, unique, columns)
        box = legend.get_window_extent()
        if box.width < figure.bbox.width * 0.97 or columns == 1:
            break
        legend.remove()
    width, height = figure.get_size_inches()
    figure.set_size_inches(max(width, box.width / figure.dpi + 0.1), height + box.height / figure.dpi)


def _legend(part: Figure | SubFigure, entries: dict[str, Artist], columns: int) -> Legend:
    legend = part.legend(list(entries.values()), ["-"] * len(entries), loc="outside lower center", ncols=columns)
    # Set afterwards, because Matplotlib may drop a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), entries, strict=True):
        text.set_text(wrapped(label, LETTERS_IN_AN_ENTRY))
    return legend


def _reasons(rows: pd.DataFrame) -> str:
    return ", ".join(sorted(rows["status"].fillna("no status").str.replace("_", " ").unique()))
