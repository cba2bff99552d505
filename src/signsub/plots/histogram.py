"""A panel with the distribution of the imaginary part of the action."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from signsub.plots.labels import Labels
from signsub.plots.legend import Entries, marker_entry
from signsub.plots.style import Look
from signsub.publish.arrays import lines_by_row
from signsub.publish.columns import distinguishing


def draw_histograms(axes: Axes, table: pd.DataFrame, bins: pd.DataFrame, labels: Labels, earlier: Entries) -> Entries:
    """Draw the histogram of each row of the study's table that has one, in looks that `earlier` panels left free."""
    keys = distinguishing(table)
    entries: Entries = []
    for row, lines in lines_by_row(table, bins):
        own = lines.sort_values("left")
        label = labels.series(row, keys)
        in_legend = [name for name, _ in earlier + entries]
        look = Look.number(list(dict.fromkeys([*in_legend, label])).index(label))
        height = own["probability_density"]
        edges = np.append(own["left"], own["right"].iloc[-1])
        axes.stairs(height, edges, color=look.colour, fill=True, alpha=0.15, linewidth=0)
        axes.stairs(height, edges, color=look.colour, linewidth=0.6)
        centres = (own["left"] + own["right"]) / 2
        points = look.points(row["status"] == "ok", scale=0.5)
        axes.errorbar(centres, height, own["probability_density_err"], markeredgewidth=0.5, **points)
        entries.append(marker_entry(label, look))
    axes.set(xlabel=r"$\mathrm{Im}\,S_\mathrm{eff}$", ylabel="probability density", ylim=(0, None), xmargin=0)
    if np.allclose([bins["left"].min(), bins["right"].max()], [-np.pi, np.pi], atol=1e-4):
        axes.set_xticks(np.pi * np.linspace(-1, 1, 5), [r"$-\pi$", r"$-\pi/2$", "$0$", r"$\pi/2$", r"$\pi$"])
    return entries
