"""What measurements are held against: exact values, and numbers that the paper prints."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from signsub.plots.legend import Entries
from signsub.plots.style import GREY
from signsub.publish import paper


def draw_exact(axes: Axes, curves: list[pd.Series], column: str, smooth: bool) -> Entries:
    """Draw the exact values, given against position, once for each distinct set of them."""
    label = "transfer matrix" if column in paper.MASSES else "exact solution"
    entries: Entries = []
    for curve in _merged(curves):
        x = curve.index.to_numpy(float)
        y = curve.to_numpy(float)
        if smooth and len(curve) > 2:
            from scipy.interpolate import PchipInterpolator  # slow to import, and most figures have no need of it

            fine = np.union1d(x, np.linspace(x[0], x[-1], 200))
            x, y = fine, PchipInterpolator(x, y)(fine)
        (line,) = axes.plot(x, y, color="black", marker="" if len(x) > 1 else "_", markersize=14, zorder=1)
        entries.append((label, line))
    return entries


def draw_paper_values(axes: Axes, table: pd.DataFrame, column: str, upright: bool = False) -> Entries:
    """Mark the paper's value of this column, if all the rows are at the paper's parameters."""
    if column in paper.MASSES and len(paper.rows_at(table, **paper.COUPLINGS)) == len(table):
        value, error = paper.MASSES[column]
        span = axes.axvspan if upright else axes.axhspan
        return [("paper's value", span(value - error, value + error, color="0.85", linewidth=0, zorder=0))]
    at_barrier = paper.rows_at(table, **paper.BARRIER_POINT)
    if column == "phase" and len(at_barrier) == len(table) and (table["subtraction"] == "mlp").any():
        line = axes.axvline if upright else axes.axhline
        label = f"paper's plateau, {paper.PLATEAU}"
        return [(label, line(paper.PLATEAU, color=GREY, linestyle=(0, (4, 2)), zorder=1))]
    return []


def _merged(curves: list[pd.Series]) -> list[pd.Series]:
    """Join curves that agree where they overlap: methods at the same physics share one."""
    merged: list[pd.Series] = []
    for curve in curves:
        curve = curve.dropna().groupby(level=0).first()
        for index, other in enumerate(merged):
            shared = curve.index.intersection(other.index)
            if len(shared) and np.allclose(curve[shared], other[shared], rtol=1e-6):
                merged[index] = other.combine_first(curve)
                break
        else:
            merged += [curve] if len(curve) else []
    return merged
