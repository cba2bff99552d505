"""Is a subtraction worth its cost? Error² × CPU time against the best method without one, and without a network."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from signsub.kinds.subtractions import NONE
from signsub.publish.columns import distinguishing, kinds_of, observables, parameters, row_keys
from signsub.publish.files import Folder, read_studies, read_table
from signsub.publish.scatter import has_network, has_seed_axis
from signsub.publish.settings import stored_figure_entries

POINT = ["model", "nt", "nx", "mass", "g2", "mu"]
FURTHER = ["ny", "nz", "flavours", "graph", "u", "beta", "seed"]  # of the point, where a study has them
# The columns that a subtracted row and a plain one can both have, and that leave the physics alone.
METHOD_KEYS = (
    *("method", "contour", "subtraction", "terms", "coefficients", "contour_steps", "width", "patch"),
    *("sampling", "estimator", "density_form", "samples", "streams", "sweeps", "thermalisation"),
)
COSTS = ("samples", "density_err", "contour_seconds", "training_seconds", "error2_seconds")
COLUMNS = [
    *("study", "method", "baseline", *POINT, "error2_seconds", "baseline_error2_seconds", "gain", "extra_seconds"),
    *("break_even_error", "break_even_samples", "density_err", "better_buy", "status"),
]


def efficiency_table(
    results_dir: Folder, studies: Sequence[str] | None = None, class_seeds: Mapping[str, bool] | None = None
) -> pd.DataFrame:
    """Return one row for each row whose subtraction `is_weighed`, and that has a rival without one.

    `class_seeds` says for each study whose its column `seed` is; by default the folder's config does.
    """
    if class_seeds is None:
        class_seeds = {study: entry["class_seed"] for study, entry in stored_figure_entries(results_dir).items()}
    costs = read_table(results_dir, "costs", ("study", "method", *COSTS))
    lines: list[dict[str, object]] = []
    for study, table in read_studies(results_dir, studies).items():
        if not table.apply(_is_weighed, axis=1).any():
            continue
        table = _with_costs(table, costs[costs["study"] == study])
        for _, row in table.iterrows():
            if _is_weighed(row) and (line := _line_of(row, _at_point_of(row, table, class_seeds.get(study)))):
                lines.append(line)
    found = dict.fromkeys(column for line in lines for column in line if column not in COLUMNS)
    last = [column for column in FURTHER if column in found] + [column for column in found if column not in FURTHER]
    return pd.DataFrame(lines, columns=COLUMNS + last)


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
    plain = _trusted(rows[is_plain & has_same_variables])
    if plain.empty:
        return None
    line = _weigh(ours, plain)

    on_angles = _trusted(rows[is_plain & ~has_same_variables])
    if _replaces_variables(ours) and not on_angles.empty:
        line["gain_over_angles"] = _gain(ours, on_angles, "density")
    others = [name for name in observables(rows) if name != "density" and ours[f"{name}_err"] > 0]
    line |= {f"gain_{name}": _gain(ours, plain, name) for name in others}

    cheap = _trusted(rows[has_same_variables & ~rows.apply(has_network, axis=1)])
    if has_network(ours) and not cheap.empty:
        against = _weigh(ours, cheap)
        line |= {f"{key}_without_network": against[key] for key in ("baseline", "break_even_samples", "gain")}
        line |= {f"gain_without_network_{name}": _gain(ours, cheap, name) for name in others}
    return line


def _gain(ours: pd.Series, rivals: pd.DataFrame, name: str) -> float:
    """Return the gain for an observable, against the rival that is best for it."""

    def price(rows: Any) -> Any:
        return rows["error2_seconds"] * (rows[f"{name}_err"] / rows["density_err"]) ** 2

    return price(rivals).min() / price(ours)


def _with_costs(table: pd.DataFrame, costs: pd.DataFrame) -> pd.DataFrame:
    """Join the costs to the study's rows, keeping those that have a density."""
    keys = ["method", *distinguishing(table[[column for column in table if column in costs]])]
    timings = ["study", "contour_seconds", "training_seconds", "error2_seconds"]
    found = costs[timings].set_axis(pd.Index(row_keys(costs, keys), tupleize_cols=False))
    found = found[~found.index.duplicated()].reindex(pd.Index(row_keys(table, keys), tupleize_cols=False))
    joined = table.join(found.set_axis(table.index))
    return joined[joined["error2_seconds"] > 0]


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


def _weigh(ours: pd.Series, rivals: pd.DataFrame) -> dict[str, object]:
    """Compare with the best rival the times to reach an error δ, which are set-up + (error² × time) / δ²."""
    plain = rivals.sort_values("error2_seconds").iloc[0]
    saving = plain["error2_seconds"] - ours["error2_seconds"]
    extra = _set_up(ours) - _set_up(plain)
    # At break-even, δ² = saving / extra.
    inverse_error2 = max(extra, 0.0) / saving if saving > 0 else np.nan
    samples = np.ceil(ours["samples"] * ours["density_err"] ** 2 * inverse_error2)
    return {
        **ours.reindex(["study", "method", *POINT, "error2_seconds", "density_err"]),
        **ours.filter(FURTHER),
        "baseline": plain["method"],
        "baseline_error2_seconds": plain["error2_seconds"],
        "gain": plain["error2_seconds"] / ours["error2_seconds"],
        "extra_seconds": extra,
        "break_even_error": inverse_error2**-0.5 if inverse_error2 > 0 else np.nan,
        "break_even_samples": samples,
        "better_buy": ours["method"] if extra * ours["density_err"] ** 2 < saving else plain["method"],
        "status": ours["status"] if ours["status"] != "ok" else plain["status"],
    }


def _set_up(row: pd.Series) -> float:
    return float(row[["contour_seconds", "training_seconds"]].astype(float).sum())
