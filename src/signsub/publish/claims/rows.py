"""Values picked out of a study's table for a claim. What cannot be trusted comes out empty."""

import numpy as np
import pandas as pd

from signsub.publish.columns import USABLE
from signsub.publish.scatter import training_scatter

POINT = ("nt", "nx", "ny", "nz", "flavours", "mass", "g2", "mu", "epsilon")


def measured(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the column's `value` and `error`."""
    values = rows.reindex(columns=[column, f"{column}_err"]).set_axis(["value", "error"], axis=1).astype(float)
    return values.where(rows["status"].isin(USABLE), axis=0)


def with_scatter(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows with the scatter of their training in the phase's error."""
    if rows.empty:
        return rows
    scatter = [training_scatter(row, row["phase"]) for _, row in rows.iterrows()]
    return rows.assign(phase_err=np.hypot(rows["phase_err"], scatter))


def from_exact(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the column's distance from its exact value, as `value` and `error`."""
    values = measured(rows, column)
    return values.assign(value=values["value"] - rows.get(f"{column}_exact", np.nan))


def paired(
    first: pd.DataFrame, second: pd.DataFrame, column: str, also: tuple[str, ...] = ("contour",)
) -> pd.DataFrame:
    """Return `value`, `error`, `value_other` and `error_other` at each point that both sets of rows have."""
    if first.empty or second.empty:
        return pd.DataFrame(columns=["value", "error", "value_other", "error_other"], dtype=float)
    keys = [key for key in (*POINT, *also) if key in first and first[key].notna().any()]
    keys += ["seed"] if "seed" in second and second["seed"].nunique() > 1 else []  # a single seed meets all
    left, right = (rows[keys].join(measured(rows, column)) for rows in (first, second))
    return left.merge(right, on=keys, suffixes=("", "_other"))


def differences(
    first: pd.DataFrame, second: pd.DataFrame, column: str = "phase", also: tuple[str, ...] = ("contour",)
) -> pd.DataFrame:
    """Return first − second at each point that they share, as `value` and `error`.

    Rows reweighted from one ensemble fluctuate together, so adding their errors in quadrature errs on the safe side.
    """
    pairs = paired(first, second, column, also)
    error = np.hypot(pairs["error"], pairs["error_other"])
    return pd.DataFrame({"value": pairs["value"] - pairs["value_other"], "error": error})


def extreme(values: pd.DataFrame, largest: bool = False) -> tuple[float, float]:
    """Return the smallest (or largest) value with its error; NaN if there is none."""
    ordered = values.dropna().sort_values("value", ascending=not largest)
    return (np.nan, np.nan) if ordered.empty else (ordered["value"].iloc[0], ordered["error"].iloc[0])
