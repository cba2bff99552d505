"""Rows grouped into series, and placed along the x axis."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from signsub.options.values import EXTENT_KEYS
from signsub.plots.labels import axis_label, series_label, tick_label
from signsub.plots.style import Look
from signsub.publish.columns import distinguishing

# Of the axis: closer than this, the names of two lattices would touch.
SMALLEST_GAP = 0.12


@dataclass(frozen=True)
class Series:
    """The rows of one method at one value of every axis but x."""

    label: str
    look: Look
    rows: pd.DataFrame


def split_series(table: pd.DataFrame, x: str) -> list[Series]:
    """Return the series in the order of the table."""
    keys = distinguishing(table, ("method", x))
    if x in EXTENT_KEYS:
        keys = distinguishing(table.drop(columns="lattice", errors="ignore"), ("method", x))
    groups = table.groupby(["method", *keys], sort=False, dropna=False)
    return [
        Series(series_label(rows.iloc[0], keys), Look.number(index), rows) for index, (_, rows) in enumerate(groups)
    ]


class XAxis:
    """Numbers lie at their values, lattices in order of volume, and words side by side."""

    def __init__(self, table: pd.DataFrame, column: str, log: bool = False) -> None:
        self.column = column
        self.log = log
        self.values = table[column].dropna().drop_duplicates()
        self.is_numeric = pd.api.types.is_any_real_numeric_dtype(self.values)
        if column == "lattice":
            self.places = _lattice_places(list(self.values))
        else:
            self.places = {value: value if self.is_numeric else index for index, value in enumerate(self.values)}

    def place(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Return the rows from left to right, indexed by position; those without a value of x are dropped."""
        positions = pd.Index(rows[self.column].map(self.places).to_numpy(float))
        return rows.set_axis(positions)[positions.notna()].sort_index(kind="stable")

    def label(self, axes: Axes) -> None:
        """Give the axes their label, scale and ticks."""
        is_higher = self.column == "lattice" and any(name.count("x") > 1 for name in self.places)
        axes.set_xlabel("lattice, with time first" if is_higher else axis_label(self.column))
        if not self.is_numeric:
            axes.set_xticks(list(self.places.values()), [tick_label(self.column, value) for value in self.places])
            axes.set_xmargin(0.08)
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
