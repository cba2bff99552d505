"""Is a subtraction worth its cost? Error² × CPU time against the best method without one, and without a network."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from signsub.publish.columns import distinguishing, observables, parameters, row_keys
from signsub.publish.files import Folder, read_studies, read_table
from signsub.publish.scatter import has_network, has_seed_axis

JUDGED = ("gated", "linear")
POINT = ["model", "nt", "nx", "mass", "g2", "mu"]
FURTHER = ["ny", "nz", "flavours", "graph", "u", "beta", "seed"]  # of the point, where a study has them
# The columns that a gated row and a plain one can both have, and that leave the physics alone.
METHOD_KEYS = (
    *("method", "contour", "subtraction", "terms", "coefficients", "contour_steps", "width", "patch"),
    *("sampling", "estimator", "density_form", "samples", "streams", "sweeps", "thermalisation"),
)
COSTS = ("samples", "density_err", "contour_seconds", "training_seconds", "error2_seconds")
COLUMNS = [
    *("study", "method", "baseline", *POINT, "error2_seconds", "baseline_error2_seconds", "gain", "extra_seconds"),
    *("break_even_error", "break_even_samples", "density_err", "better_buy", "status"),
]


def efficiency_table(results_dir: Folder, studies: Sequence[str] | None = None) -> pd.DataFrame:
    """Return one row for each `gated` or `linear` row that has a rival without a subtraction."""
    costs = read_table(results_dir, "costs", ("study", "method", *COSTS))
    rows: list[dict[str, object]] = []
    for study, table in read_studies(results_dir, studies).items():
        if "subtraction" in table and table["subtraction"].isin(JUDGED).any():
            table = _with_costs(table, costs[costs["study"] == study])
            rows += filter(None, (_row_of(row, table) for _, row in table.iterrows() if row["subtraction"] in JUDGED))
    found = dict.fromkeys(column for row in rows for column in row if column not in COLUMNS)
    last = [column for column in FURTHER if column in found] + [column for column in found if column not in FURTHER]
    return pd.DataFrame(rows, columns=COLUMNS + last)


def _row_of(gated: pd.Series, table: pd.DataFrame) -> dict[str, object] | None:
    """Most of the gain on binary links is their own, so a subtraction there is held against them alone."""
    rows = _at_point_of(gated, table)
    is_binary, is_plain = rows.reindex(columns=["contour"])["contour"] == "binary", rows["subtraction"] == "none"
    on_same_links = is_binary == (gated.get("contour") == "binary")
    if (plain := _trusted(rows[is_plain & on_same_links])).empty:
        return None
    others = [name for name in observables(table) if name != "density" and gated[f"{name}_err"] > 0]
    row = _weigh(gated, plain)
    if gated.get("contour") == "binary" and not (on_angles := _trusted(rows[is_plain & ~is_binary])).empty:
        row["gain_over_angles"] = _gain(gated, on_angles, "density")
    row |= {f"gain_{name}": _gain(gated, plain, name) for name in others}
    if has_network(gated) and not (cheap := _trusted(rows[on_same_links & ~rows.apply(has_network, axis=1)])).empty:
        against = _weigh(gated, cheap)
        row |= {f"{key}_without_network": against[key] for key in ("baseline", "break_even_samples", "gain")}
        row |= {f"gain_without_network_{name}": _gain(gated, cheap, name) for name in others}
    return row


def _gain(gated: pd.Series, rivals: pd.DataFrame, name: str) -> float:
    """Return the gain for an observable, against the rival that is best for it."""
    theirs, ours = (one["error2_seconds"] * (one[f"{name}_err"] / one["density_err"]) ** 2 for one in (rivals, gated))
    return theirs.min() / ours


def _with_costs(table: pd.DataFrame, costs: pd.DataFrame) -> pd.DataFrame:
    """Join the costs to the study's rows, keeping those that have a density."""
    keys = ["method", *distinguishing(table[[column for column in table if column in costs]])]
    timings = ["study", "contour_seconds", "training_seconds", "error2_seconds"]
    found = costs[timings].set_axis(pd.Index(row_keys(costs, keys), tupleize_cols=False))
    found = found[~found.index.duplicated()].reindex(pd.Index(row_keys(table, keys), tupleize_cols=False))
    joined = table.join(found.set_axis(table.index))
    return joined[joined["error2_seconds"] > 0]


def _at_point_of(gated: pd.Series, table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that have the same model."""
    rows = table = table[table["model"] == gated["model"]]
    if has_seed_axis(table):  # a rival that lacks this seed stands in with its own
        has_it = (same := table["seed"] == gated["seed"]).groupby(table["method"]).transform("any")
        rows = table = table[same | ~has_it].drop(columns="seed")
    for column in parameters(table):
        # A further key of the model is one that every row has; keys of methods are empty in the other methods' rows.
        if column in POINT + FURTHER or (table[column].notna().all() and column not in METHOD_KEYS):
            rows = rows[(rows[column] == gated[column]) | (rows[column].isna() & pd.isna(gated[column]))]
    return rows


def _trusted(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the trusted rows, or all if none is."""
    trusted = rows[rows["status"] == "ok"]
    return rows if trusted.empty else trusted


def _weigh(gated: pd.Series, rivals: pd.DataFrame) -> dict[str, object]:
    """Compare with the best rival the times to reach an error δ, which are set-up + (error² × time) / δ²."""
    plain = rivals.sort_values("error2_seconds").iloc[0]
    saving = plain["error2_seconds"] - gated["error2_seconds"]
    extra = _set_up(gated) - _set_up(plain)
    # At break-even, δ² = saving / extra.
    inverse_error2 = max(extra, 0.0) / saving if saving > 0 else np.nan
    samples = np.ceil(gated["samples"] * gated["density_err"] ** 2 * inverse_error2)
    return {
        **gated.reindex(["study", "method", *POINT, "error2_seconds", "density_err"]),
        **gated.filter(FURTHER),
        "baseline": plain["method"],
        "baseline_error2_seconds": plain["error2_seconds"],
        "gain": plain["error2_seconds"] / gated["error2_seconds"],
        "extra_seconds": extra,
        "break_even_error": inverse_error2**-0.5 if inverse_error2 > 0 else np.nan,
        "break_even_samples": samples,
        "better_buy": gated["method"] if extra * gated["density_err"] ** 2 < saving else plain["method"],
        "status": gated["status"] if gated["status"] != "ok" else plain["status"],
    }


def _set_up(row: pd.Series) -> float:
    return float(row[["contour_seconds", "training_seconds"]].astype(float).sum())
