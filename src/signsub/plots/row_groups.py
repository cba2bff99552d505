"""Rows grouped into series, and placed along the x axis."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from signsub.options.values import EXTENT_KEYS
from signsub.plots.labels import Labels
from signsub.plots.style import COLOURS, DASHES, MARKERS, Look
from signsub.plots.text import wrapped
from signsub.publish.columns import distinguishing

# Of the axis: closer than this, the names of two lattices would touch.
SMALLEST_GAP = 0.12
# Sizes of markers, in points.
SMALLEST_MARKER = 3.0
LARGEST_MARKER = 6.5
MARKER_STEP = 1.75


@dataclass(frozen=True)
class Series:
    """The rows of one method at one value of every axis but x."""

    label: str
    look: Look
    rows: pd.DataFrame


def split_series(table: pd.DataFrame, x: str, labels: Labels) -> list[Series]:
    """Return the series in the order of the table.

    Each has smaller markers than the one before. So points that coincide all show, and none has to be moved.
    """
    keys = distinguishing(table, ("method", x))
    if x in EXTENT_KEYS:
        keys = distinguishing(table.drop(columns="lattice", errors="ignore"), ("method", x))
    groups = [rows for _, rows in table.groupby(["method", *keys], sort=False, dropna=False)]
    firsts = pd.concat([rows.iloc[:1] for rows in groups])
    largest = min(LARGEST_MARKER, SMALLEST_MARKER + MARKER_STEP * max(len(groups) - 1, 0.5))
    sizes = np.linspace(largest, SMALLEST_MARKER, len(groups))
    return [
        Series(labels.series(rows.iloc[0], keys), replace(look, size=size), rows)
        for rows, look, size in zip(groups, _looks(firsts, keys), sizes, strict=True)
    ]


def _looks(firsts: pd.DataFrame, keys: list[str]) -> list[Look]:
    """Return a look for each series, given its first row.

    Where several methods share a further axis, the colour tells the method, and the marker and dashes tell that axis.
    """
    shared = [key for key in keys if firsts[key].notna().all()]
    own = [key for key in keys if key not in shared]
    if shared:
        methods = firsts.groupby(["method", *own], sort=False, dropna=False).ngroup()
        values = firsts.groupby(shared, sort=False).ngroup()
        if 0 < methods.max() < len(COLOURS) and values.max() < len(MARKERS):
            return [
                Look(COLOURS[method], MARKERS[value], dashes=DASHES[value % len(DASHES)])
                for method, value in zip(methods, values, strict=True)
            ]
    return [Look.number(index) for index in range(len(firsts))]


class XAxis:
    """Numbers lie at their values, lattices in order of volume, and words side by side."""

    def __init__(self, table: pd.DataFrame, column: str, log: bool = False) -> None:
        self.column = column
        self.log = log
        self.values = table[column].dropna().drop_duplicates()
        self.is_numeric = pd.api.types.is_any_real_numeric_dtype(self.values)
        self.is_ordered = self.is_numeric or column == "lattice"
        if column == "lattice":
            self.places = _lattice_places(list(self.values))
        else:
            self.places = {value: value if self.is_numeric else index for index, value in enumerate(self.values)}

    def place(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows from left to right, indexed by position; those without a value of x are dropped."""
        positions = pd.Index(rows[self.column].map(self.places).to_numpy(float))
        return rows.set_axis(positions)[positions.notna()].sort_index(kind="stable")

    def label(self, axes: Axes, labels: Labels, letters: int) -> None:
        """Give the axes their label, scale and ticks. So many `letters` fit across them."""
        axes.set_xlabel(wrapped(labels.axis(self.column), letters))
        if not self.is_numeric:
            width = letters // max(len(self.places), 2)
            words = [wrapped(labels.value(self.column, value), width) for value in self.places]
            axes.set_xticks(list(self.places.values()), words)
            if self.is_ordered:
                axes.set_xmargin(0.08)
            else:
                axes.set_xlim(-0.5, max(len(self.places), 1) - 0.5)
        elif self.log and (self.values > 0).all():
            axes.set_xscale("log")
        elif (self.values % 1 == 0).all():
            axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def _lattice_places(names: list[str]) -> dict[str, float]:
    """Place lattices at their volume, so that an exponential is straight on a log scale; evenly if they crowd."""
    volumes = {name: float(np.prod([int(extent) for extent in name.split("x")])) for name in names}
    ordered = sorted(names, key=lambda name: (volumes[name], name))
    gaps = np.diff([volumes[name] for name in ordered])
    if gaps.size and gaps.min() > SMALLEST_GAP * gaps.sum():
        return {name: volumes[name] for name in ordered}
    return {name: float(index) for index, name in enumerate(ordered)}
