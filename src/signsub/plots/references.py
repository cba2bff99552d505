"""What measurements are held against: exact values, and numbers that the paper prints."""

import pandas as pd
from matplotlib.axes import Axes

from signsub.plots.legend import Entries
from signsub.plots.style import GREY
from signsub.publish import paper


def draw_exact(axes: Axes, known: list[pd.Series], column: str) -> Entries:
    """Draw a dash at each exact value, given against position. Nothing joins them: a line would not be exact."""
    points = sorted({point for values in known for point in values.dropna().items()})
    if not points:
        return []
    x, y = zip(*points, strict=True)
    (dashes,) = axes.plot(x, y, "_", color="black", markersize=12, zorder=3)
    return [("transfer matrix" if column in paper.MASSES else "exact solution", dashes)]


def draw_paper_values(axes: Axes, table: pd.DataFrame, column: str, upright: bool = False) -> Entries:
    """Mark the paper's value of this column, if all the rows are at the paper's parameters."""
    if column in paper.MASSES and len(paper.rows_at(table, **paper.COUPLINGS)) == len(table):
        value, error = paper.MASSES[column]
        span = axes.axvspan if upright else axes.axhspan
        return [(paper.AUTHORS, span(value - error, value + error, color="0.85", linewidth=0, zorder=0))]
    at_barrier = paper.rows_at(table, **paper.BARRIER_POINT)
    if column == "phase" and len(at_barrier) == len(table) and (table["subtraction"] == "mlp").any():
        line = axes.axvline if upright else axes.axhline
        label = f"plateau of {paper.AUTHORS}, {paper.PLATEAU}"
        return [(label, line(paper.PLATEAU, color=GREY, linestyle=(0, (4, 2)), zorder=1))]
    return []
