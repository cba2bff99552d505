"""Is a subtraction worth its cost? Error² × CPU time against the best method without one, and without a network."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from signsub.kinds.subtractions import NONE
from signsub.publish.columns import distinguishing, has_values, kinds_of, observables, parameters, row_keys
from signsub.publish.files import Folder, read_studies, read_table
from signsub.publish.numbers import ROUNDING
from signsub.publish.scatter import has_network, has_seed_axis
from signsub.publish.settings import model_keys, stored_figure_entries

POINT = ["model", "nt", "nx", "mass", "g2", "mu"]
# These belong to the point too, where a study has them.
FURTHER = ["ny", "nz", "flavours", "graph", "tp", "u", "beta", "dtau", "filling", "seed"]
# The columns that a subtracted row and a plain one can both have, and that leave the physics alone.
METHOD_KEYS = (
    *("method", "contour", "subtraction", "terms", "coefficients", "contour_steps", "width", "patch"),
    *("sampling", "estimator", "density_form", "samples", "streams", "sweeps", "thermalisation"),
)
COSTS = ("samples", "density_err", "contour_seconds", "training_seconds", "error2_seconds")
COLUMNS = [
    *("study", "method", "baseline", *POINT, "error2_seconds", "baseline_error2_seconds", "gain", "extra_seconds"),
    *("break_even_error", "break_even_samples", "density_err", "better_buy", "status", "observable"),
]
WITHOUT_NETWORK = "_without_network"
OVER_ANGLES = "gain_over_angles"


def efficiency_table(
    results_dir: Folder, studies: Sequence[str] | None = None, figures: Mapping[str, Mapping[str, Any]] | None = None
) -> pd.DataFrame:
    """Return one row for each row whose subtraction `is_weighed`, and that has a rival without one.

    `figures` holds each study's `figure_entry`; by default those of the folder's config.
    """
    if figures is None:
        figures = stored_figure_entries(results_dir)
    costs = read_table(results_dir, "costs", ("study", "method", *COSTS))
    lines: list[dict[str, object]] = []
    for study, table in read_studies(results_dir, studies).items():
        if not table.apply(_is_weighed, axis=1).any():
            continue
        naming = ["study", "method", "model", "contour", *model_keys(parameters(table)), *distinguishing(table)]
        class_seed = figures.get(study, {}).get("class_seed")
        table = _with_costs(table, costs[costs["study"] == study])
        for _, row in table.iterrows():
            if _is_weighed(row) and (line := _line_of(row, _at_point_of(row, table, class_seed))):
                lines.append(row[naming].to_dict() | line)
    found = dict.fromkeys(column for line in lines for column in line if column not in COLUMNS)
    last = sorted(found, key=_is_result)
    return pd.DataFrame(lines, columns=COLUMNS + last)


def point_columns(table: pd.DataFrame) -> list[str]:
    """Return the columns of the efficiency table that say what was run, with those that every model has last."""
    further = [column for column in table if column not in COLUMNS and not _is_result(column)]
    return ["method", *further, *POINT]


def gain_columns(table: pd.DataFrame, against: str) -> dict[str, str]:
    """Return the column of each observable that has a gain. `against` is WITHOUT_NETWORK, or empty."""
    start = f"gain{against}_"
    columns = [column for column in table if column.startswith(start) and has_values(table, column)]
    if not against:
        columns = [column for column in columns if column != OVER_ANGLES and WITHOUT_NETWORK not in column]
    return {column.removeprefix(start): column for column in columns}


def _is_result(column: str) -> bool:
    return column.startswith("gain_") or column.endswith(WITHOUT_NETWORK)


def _is_weighed(row: pd.Series) -> bool:
    _, subtraction = kinds_of(row)
    return subtraction.is_weighed


def _replaces_variables(row: pd.Series) -> bool:
    contour, _ = kinds_of(row)
    return contour.weight_kind is not None


def _line_of(ours: pd.Series, rows: pd.DataFrame) -> dict[str, object] | None:
    """Hold our row against the others at its point.

    Most of the gain on binary links is their own, so a subtraction meets only rivals that have the same variables.
    """
    is_plain = rows["subtraction"] == NONE["kind"]
    has_same_variables = rows.apply(_replaces_variables, axis=1) == _replaces_variables(ours)
    plain = rows[is_plain & has_same_variables]
    names = [name for name in observables(rows) if _can_weigh(ours, plain, name)]
    if not names and _can_weigh(ours, plain, "phase"):
        names = ["phase"]
    if not names:
        return None
    line = _weigh(ours, plain, names[0])

    on_angles = rows[is_plain & ~has_same_variables]
    if _replaces_variables(ours) and _can_weigh(ours, on_angles, names[0]):
        line[OVER_ANGLES] = _weigh(ours, on_angles, names[0])["gain"]
    line |= {f"gain_{name}": _weigh(ours, plain, name)["gain"] for name in names}

    cheap = rows[has_same_variables & ~rows.apply(has_network, axis=1)]
    if has_network(ours) and _can_weigh(ours, cheap, names[0]):
        against = _weigh(ours, cheap, names[0])
        line |= {key + WITHOUT_NETWORK: against[key] for key in ("baseline", "break_even_samples", "gain")}
        shared = [name for name in names if _can_weigh(ours, cheap, name)]
        line |= {f"gain{WITHOUT_NETWORK}_{name}": _weigh(ours, cheap, name)["gain"] for name in shared}
    return line


def _error(rows: Any, name: str) -> Any:
    """Return the error of an observable. That of the phase is relative, since a subtraction changes its value."""
    if name == "phase":
        # A phase that is lost in its noise counts as known to 100%, which flatters it.
        return rows["phase_err"] / np.maximum(np.abs(rows["phase"]), rows["phase_err"] + ROUNDING)
    return rows[f"{name}_err"]


def _has_error(rows: Any, name: str) -> Any:
    """Say which rows have a statistical error. A value that a symmetry fixes has only that of rounding."""
    return (_error(rows, name) > 100 * ROUNDING) & (_error(rows, name) < np.inf)


def _can_weigh(ours: pd.Series, rivals: pd.DataFrame, name: str) -> bool:
    return bool(_has_error(ours, name) and _has_error(rivals, name).any())


def _with_costs(table: pd.DataFrame, costs: pd.DataFrame) -> pd.DataFrame:
    """Join the costs to the study's rows, keeping those that have `run_seconds`, of sampling and measuring."""
    keys = ["method", *distinguishing(table[[column for column in table if column in costs]])]
    timings = ["study", *(column for column in costs if column.endswith("_seconds"))]
    found = costs[timings].set_axis(pd.Index(row_keys(costs, keys), tupleize_cols=False))
    found = found[~found.index.duplicated()].reindex(pd.Index(row_keys(table, keys), tupleize_cols=False))
    joined = table.join(found.set_axis(table.index))
    # The times are rounded. Taking them from the density's price, where there is one, repeats that price exactly.
    seconds = joined["error2_seconds"] / joined["density_err"] ** 2
    joined["run_seconds"] = seconds.fillna(joined.filter(["sampling_seconds", "measuring_seconds"]).sum(axis=1))
    return joined[joined["run_seconds"] > 0]


def _at_point_of(ours: pd.Series, table: pd.DataFrame, class_seed: bool | None) -> pd.DataFrame:
    """Return the rows that have the same model."""
    table = table[table["model"] == ours["model"]]
    if has_seed_axis(table, class_seed):  # a rival that lacks this seed stands in with its own
        has_this_seed = table["seed"] == ours["seed"]
        method_has_it = has_this_seed.groupby(table["method"]).transform("any")
        table = table[has_this_seed | ~method_has_it].drop(columns="seed")
    rows = table
    for column in parameters(table):
        # A further key of the model is one that every row has; keys of methods are empty in the other methods' rows.
        if column in POINT + FURTHER or (table[column].notna().all() and column not in METHOD_KEYS):
            rows = rows[(rows[column] == ours[column]) | (rows[column].isna() & pd.isna(ours[column]))]
    return rows


def _trusted(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the trusted rows, or all if none is."""
    trusted = rows[rows["status"] == "ok"]
    return rows if trusted.empty else trusted


def _weigh(ours: pd.Series, rivals: pd.DataFrame, name: str) -> dict[str, object]:
    """Compare with the best rival the times to reach an error δ of an observable: set-up + (error² × time) / δ²."""
    rivals = _trusted(rivals[_has_error(rivals, name)])
    prices = _error(rivals, name) ** 2 * rivals["run_seconds"]
    best = rivals.iloc[prices.argmin()]
    variance = _error(ours, name) ** 2
    price = variance * ours["run_seconds"]
    saving = prices.min() - price
    extra = _set_up(ours) - _set_up(best)
    # At break-even, δ² = saving / extra.
    inverse_error2 = max(extra, 0.0) / saving if saving > 0 else np.nan
    return {
        "observable": name,
        "density_err": ours["density_err"],
        "error2_seconds": price,
        "baseline": best["method"],
        "baseline_error2_seconds": prices.min(),
        "gain": prices.min() / price,
        "extra_seconds": extra,
        "break_even_error": inverse_error2**-0.5 if inverse_error2 > 0 else np.nan,
        "break_even_samples": np.ceil(ours["samples"] * variance * inverse_error2),
        "better_buy": ours["method"] if extra * variance < saving else best["method"],
        "status": ours["status"] if ours["status"] != "ok" else best["status"],
    }


def _set_up(row: pd.Series) -> float:
    return float(row[["contour_seconds", "training_seconds"]].astype(float).sum())
