"""One training is one draw: how much the phases of trainings scatter from seed to seed."""

import numpy as np
import pandas as pd

from signsub.kinds.base import Learns, is_own
from signsub.publish.columns import kinds_of, parameters, results_with_errors

# Standard deviations, as shares of the phase's distance from 0 or 1. A test holds them to the published seeds.
NETWORK_SHARE = 0.05
COEFFICIENT_SHARE = 0.02
_SHARES = {Learns.NOTHING: 0.0, Learns.COEFFICIENTS: COEFFICIENT_SHARE, Learns.NETWORK: NETWORK_SHARE}


def has_network(row: pd.Series) -> bool:
    """Say whether the row's method has one. A user's may."""
    return any(kind.learns is Learns.NETWORK for kind in kinds_of(row))


def training_scatter(row: pd.Series, phase: float) -> float:
    """Return the standard deviation that training gives a phase of this size, with the row's method."""
    share = max(_SHARES[kind.learns] for kind in kinds_of(row))
    return share * abs(min(phase, 1 - phase))


def has_seed_axis(table: pd.DataFrame, class_seed: bool | None = None) -> bool:
    """Say whether the study ran with several seeds.

    `class_seed` says whether the column is a key of a user's class instead. If no config tells, any such class may.
    """
    if class_seed is None:
        names = table.reindex(columns=["model", "contour", "subtraction"]).to_numpy().ravel()
        class_seed = any(is_own({"kind": str(name)}) for name in names)
    return not class_seed and "seed" in parameters(table) and table["seed"].nunique() > 1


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
