"""One training is one draw: how much the phases of trainings scatter from seed to seed."""

import numpy as np
import pandas as pd

from signsub.publish.columns import parameters, results_with_errors

NETWORKS = {"neural", "mlp", "hybrid", "gated", "difference"}
FITTED_COEFFICIENTS = {"smile", "scaled", "unscaled", "heat", "linear"}
# Standard deviations, as shares of the phase's distance from 0 or 1. A test holds them to the published seeds.
NETWORK_SHARE, COEFFICIENT_SHARE = 0.05, 0.02


def has_network(row: pd.Series) -> bool:
    """Say whether the row's method has one. A user's may."""
    return any(kind in NETWORKS or ":" in str(kind) for kind in (row.get("contour"), row.get("subtraction")))


def training_scatter(row: pd.Series, phase: float) -> float:
    """Return the standard deviation that training gives a phase of this size, with the row's method."""
    is_fitted = bool({row.get("contour"), row.get("subtraction")} & FITTED_COEFFICIENTS)
    return (NETWORK_SHARE if has_network(row) else COEFFICIENT_SHARE * is_fitted) * abs(min(phase, 1 - phase))


def has_seed_axis(table: pd.DataFrame) -> bool:
    """Say whether the study ran with several seeds. With a user's class, `seed` might be a key of that class."""
    kinds = table.reindex(columns=["model", "contour", "subtraction"]).to_numpy().ravel()
    return "seed" in parameters(table) and table["seed"].nunique() > 1 and not any(":" in str(kind) for kind in kinds)


def over_seeds(table: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each set of rows that differ in their seed alone, with the means of their results.

    A phase's error becomes the scatter of one run: the runs' standard deviation, or their own error if that is larger.
    """
    keys = [column for column in parameters(table) if column != "seed"]
    results = [column for column in table.select_dtypes("number") if column not in parameters(table)]
    merged = []
    for _, rows in table.groupby(keys, sort=False, dropna=False):
        row = rows.iloc[(rows["status"] != "ok").argmax()].to_dict() | rows[results].mean().to_dict()
        for column in results_with_errors(rows):
            error = row[f"{column}_err"]
            is_phase = column.startswith("phase")
            row[f"{column}_err"] = (
                np.fmax(error, rows[column].std()) if is_phase else error / max(rows[column].count(), 1) ** 0.5
            )
        merged.append(row)
    return pd.DataFrame(merged).drop(columns="seed")
