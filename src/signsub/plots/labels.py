"""Mathematical labels for columns, and users' words kept as plain text."""

import textwrap
from collections.abc import Sequence

import pandas as pd
from matplotlib.mathtext import MathTextParser

from signsub.kinds.models import of_model
from signsub.publish.columns import parameters
from signsub.publish.numbers import parameter_text

SYMBOLS = {
    "mu": r"\mu",
    "mass": "m",
    "g2": "g^2",
    "nt": "N_t",
    "nx": "N_x",
    "ny": "N_y",
    "nz": "N_z",
    "flavours": "N_f",
    "care": "C",
    "epsilon": r"\epsilon",
    "beta": r"\beta",
    "u": "u",
    "time": "t",
}
AXIS_LABELS = {
    "mu": r"chemical potential $\mu$",
    "mass": "bare mass $m$",
    "g2": "coupling $g^2$",
    "nt": "time extent $N_t$",
    "nx": "spatial extent $N_x$",
    "lattice": r"lattice $N_t\times N_x$",
    "flavours": "flavours $N_f$",
    "depth": "hidden layers",
    "care": "training length $C$",
    "time": "flow time $t$",
    "terms": "terms of the contour",
    "training": "use of the training's samples",
    "phase": r"average phase $\langle\sigma\rangle$",
    "phase_from_z": r"average phase as $Z/Z_Q$",
    "density": r"density $\langle n\rangle$",
    "density_err": r"error of the density $\delta n$",
    "density_err_per_sample": r"error per sample $\delta n\,\sqrt{N}$",
    "condensate": r"condensate $\langle\bar{\psi}\psi\rangle$",
    "double_occupancy": r"double occupancy $\langle n_\uparrow n_\downarrow\rangle$",
    "energy": "energy per site",
    "beta": r"inverse temperature $\beta$",
    "fermion_mass": "fermion mass $am_F$",
    "boson_mass": "boson mass $am_B$",
    "tau_int": r"autocorrelation time $\tau_\mathrm{int}$",
    "ess": "effective sample size",
    "bias_check": r"$\langle(w-1)\,e^{-i\,\mathrm{Im}\,S}\rangle$",
}
# The methods' labels in the shipped configs. Any other is a user's own word, and is shown as it is.
METHOD_WORDS = {
    "none": "no subtraction",
    "plain": "plain sampling",
    "real": "real plane",
    "shift": "shifted contour",
    "smile": "smile contour",
    "smile_bosonic": "smile contour, bosonic density",
    "smile_mixed": "smile contour, mixed density",
    "neural": "learned contour",
    "flow": "flowed contour",
    **{kind: f"{kind} subtraction" for kind in ("scaled", "unscaled", "heat", "exact")},
    "heavy_dense": "heavy-dense subtraction",
    "difference": "finite differences",
    "paper": "the paper's network",
    "hybrid": "hybrid network",
    "hybrid_pool": "hybrid network, trained on a pool",
    "good": "estimator with the gradient term",
    "noisy": "plain estimator",
    "linear": "linear terms",
    "gated": "gated network",
    "gated_shift": "gated network, shifted contour",
    "light": "light network",
    "direct": "direct sampling",
    "binary": "binary links",
    "binary_linear": "binary links, linear terms",
    "binary_gated": "binary links, gated network",
}
TRAINING_WORDS = {"paper": "reweighted", "plain_mean": "plain mean", "fresh": "no reuse"}


def literal(text: object, width: int = 44) -> str:
    """Return the text, wrapped, in a form that Matplotlib will not read as mathematics."""
    return textwrap.fill(str(text), width).replace("$", r"\$")


def as_written(label: str) -> str:
    """Return a user's axis label, with its mathematics if Matplotlib can read that."""
    try:
        MathTextParser("path").parse(label)
    except ValueError:
        return literal(label)
    return label


def axis_label(column: str) -> str:
    """Return the label of the axis that shows this column."""
    return AXIS_LABELS.get(column) or (f"${SYMBOLS[column]}$" if column in SYMBOLS else literal(column))


def tick_label(column: str, value: object) -> str:
    """Return a parameter's value alone."""
    if column == "training":
        return literal(TRAINING_WORDS.get(str(value), value))
    return literal(str(value).replace("x", "×") if column in ("lattice", "graph") else parameter_text(value))


def settings(row: pd.Series, columns: Sequence[str]) -> list[str]:
    """Return `μ = 0.5` and the like for those of the columns that the row has a value in."""
    return [_setting(column, row[column]) for column in columns if pd.notna(row[column])]


def series_label(row: pd.Series, columns: list[str]) -> str:
    """Return the row's method, followed by its values in the columns."""
    return ", ".join([literal(METHOD_WORDS.get(row["method"], row["method"])), *settings(row, columns)])


def common_parameters(table: pd.DataFrame) -> str:
    """Return the model and those of its parameters that all rows share."""
    first = table.iloc[0]
    shared = [column for column in parameters(table) if table[column].nunique(dropna=False) == 1]
    model = [of_model({"kind": first["model"]}).words or literal(first["model"])] if "model" in shared else []
    size = ("graph", "nt", "u") if "graph" in table and pd.isna(first.get("lattice")) else ("lattice",)
    physical: list[str] = [column for column in (*size, "mass", "g2", "beta", "epsilon", "mu") if column in shared]
    physical += ["flavours"] if "flavours" in shared and first["flavours"] != 1 else []
    return ", ".join(model + settings(first, physical))


def _setting(column: str, value: object) -> str:
    if column == "lattice":
        return tick_label(column, value) if "x" in str(value) else f"$N_t$ = {value}"
    if column == "graph":
        return tick_label(column, value)
    name = f"${SYMBOLS[column]}$" if column in SYMBOLS else literal(column)
    return f"{name} = {tick_label(column, value)}"
