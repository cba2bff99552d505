"""What a figure calls the columns of a table, their values and its methods."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from signsub.config.columns import IMAGINARY_ENDING
from signsub.kinds.models import of_model
from signsub.options.values import EXTENT_KEYS
from signsub.plots.text import as_typed
from signsub.publish.columns import kinds_of, parameters
from signsub.publish.numbers import greek_letter, parameter_text
from signsub.publish.settings import model_keys

SYMBOLS = {
    "mass": "$m$",
    "g2": "$g^2$",
    "m2": "$m^2$",
    "nt": "$N_t$",
    "nx": "$N_x$",
    "ny": "$N_y$",
    "nz": "$N_z$",
    "flavours": "$N_f$",
    "care": "$C$",
    "u": "$u$",
    "tp": r"$t\prime$",
    "dtau": r"$\Delta\tau$",
    "time": "$t$",
}
AXIS_LABELS = {
    "mu": r"chemical potential $\mu$",
    "mass": "bare mass $m$",
    "g2": "coupling $g^2$",
    "m2": "bare mass squared $m^2$",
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
    "dtau": r"time step $\Delta\tau$",
    "spin": r"spin correlation $\langle S^z_i S^z_j\rangle$",
    "charge": r"charge correlation $\langle n_i n_j\rangle - \langle n_i\rangle\langle n_j\rangle$",
    "pair": r"pair correlation $\langle\Delta^\dagger_i \Delta_j\rangle$",
    "spin_structure": "spin structure factor",
    "charge_structure": "charge structure factor",
    "occupation": "occupation of one spin",
    "phi_squared": r"$\langle|\phi|^2\rangle$",
    "t": "time $t$",
    "correlator": "correlator $C(t)$",
    "correlator_fermion": "fermion correlator",
    "correlator_boson": "boson correlator",
    "fermion_mass": "fermion mass $am_F$",
    "boson_mass": "boson mass $am_B$",
    "tau_int": r"autocorrelation time $\tau_\mathrm{int}$",
    "ess": "effective sample size",
    "bias_check": r"$\langle(w-1)\,e^{-i\,\mathrm{Im}\,S}\rangle$",
}
TRAINING_WORDS = {"paper": "reweighted", "plain_mean": "plain mean", "fresh": "no reuse"}
CLASS_COLUMNS = ("model", "contour", "subtraction")  # a class of the user's stands in these as file.py:Class
NO_SUBTRACTION = "no subtraction"
MOST_NUMBERS = 4  # of a list that is written out

_NUMBER = r"-?\d+(?:\.\d*)?(?:e[-+]?\d+)?"


class Labels:
    """The words for one table. Those of the config's `figure` entry come first, then an observable's, then ours."""

    def __init__(self, table: pd.DataFrame, entry: Mapping[str, Any]) -> None:
        self._table = table
        self._given = entry.get("labels", {})
        self._of_observables = entry.get("observable_labels", {})
        self._of_methods = entry.get("legend", {})
        self._hides_parameters = entry.get("hide_parameters", False)
        # Where no row has a contour, there is none to name.
        self.tells_contours = "contour" in table and bool((table["contour"] != "real").any())

    def axis(self, column: str) -> str:
        """Return the label of the axis that shows this column."""
        if column in self._given:
            return as_typed(self._given[column])
        if self._is_complex(column):
            return f"Re {self._quantity(column)}"
        if column.endswith(IMAGINARY_ENDING) and self._is_complex(whole := column.removesuffix(IMAGINARY_ENDING)):
            return f"Im {self._quantity(whole)}"
        if column == "lattice" and any(name.count("x") > 1 for name in self._table[column].dropna()):
            return "lattice, with time first"
        return self._quantity(column)

    def value(self, column: str, value: object) -> str:
        """Return a parameter's value alone. Values that would read the same once shortened are numbered."""
        if column == "method":
            return as_typed(self._of_methods.get(value, value))
        text = _short(column, value)
        if column not in self._table or not isinstance(value, str):
            return text
        alike = [other for other in self._table[column].dropna().unique() if _short(column, other) == text]
        return f"{text} ({alike.index(value) + 1})" if len(alike) > 1 else text

    def series(self, row: pd.Series, columns: Sequence[str]) -> str:
        """Return the row's method, followed by its values in the columns."""
        return ", ".join([self.value("method", row["method"]), *self._settings(row, columns)])

    def contour(self, row: pd.Series) -> str:
        """Return the words for the row's contour."""
        kind, _ = kinds_of(row)
        return kind.words_on(of_model({"kind": row.get("model")}), self.value("contour", row.get("contour", "real")))

    def subtraction(self, row: pd.Series) -> str:
        """Return the words for the row's subtraction."""
        _, kind = kinds_of(row)
        if kind.implementation is None:
            return NO_SUBTRACTION
        return kind.words or f"{self.value('subtraction', row['subtraction'])} subtraction"

    def shared_parameters(self) -> str:
        """Return the model and those of its parameters that all rows share."""
        if self._hides_parameters:
            return ""
        table = self._table
        first = table.iloc[0]
        shared = [column for column in parameters(table) if table[column].nunique(dropna=False) == 1]
        shared = [column for column in shared if pd.notna(first[column])]
        leading = [column for column in ("model", "graph", "lattice") if column in shared]
        left_out = [*leading, "seed"]
        if "lattice" in shared:
            left_out += EXTENT_KEYS
        if first.get("flavours") == 1:
            left_out.append("flavours")
        others = [column for column in model_keys(shared) if column not in left_out]
        return ", ".join(self._settings(first, leading + others))

    def _is_complex(self, column: str) -> bool:
        imaginary = column + IMAGINARY_ENDING
        is_measured = f"{column}_err" in self._table and f"{imaginary}_err" in self._table
        return is_measured and imaginary not in self._of_observables

    def _quantity(self, column: str) -> str:
        """Return the words for a column, be it real or complex."""
        if typed := self._given.get(column) or self._of_observables.get(column):
            return as_typed(typed)
        if column in AXIS_LABELS:
            return AXIS_LABELS[column]
        if column.endswith("_effective_mass") and column.removesuffix("_effective_mass") in self._table:
            return r"effective mass $am_\mathrm{eff}$"
        if column.endswith("_err"):
            return f"error of {self.axis(column.removesuffix('_err'))}"
        return _symbol(column)

    def _settings(self, row: pd.Series, columns: Sequence[str]) -> list[str]:
        """Return `μ = 0.5` and the like for those of the columns that the row has a value in."""
        return [self._setting(column, row[column]) for column in columns if pd.notna(row[column])]

    def _setting(self, column: str, value: object) -> str:
        text = self.value(column, value)
        if column == "lattice" and "x" not in str(value):
            return f"$N_t$ = {text}"
        if column in ("model", "graph", "lattice"):
            return text
        name = as_typed(self._given[column]) if column in self._given else _symbol(column)
        return f"{name} = {text}"


def _symbol(column: str) -> str:
    return SYMBOLS.get(column) or greek_letter(column) or as_typed(column)


def _short(column: str, value: object) -> str:
    """Return a value without the name of a file, and with a long list described."""
    text = parameter_text(value)
    if column == "model" and (words := of_model({"kind": text}).words):
        return words
    if column in CLASS_COLUMNS:
        return as_typed(text.rpartition(":")[2])
    if column == "training":
        return as_typed(TRAINING_WORDS.get(text, text))
    if re.fullmatch(r"\d+(x\d+)+", text):
        return text.replace("x", "×")
    if column == "graph" and re.fullmatch(r"\d+-\d+([ ,]+\d+-\d+)+", text):
        ends = re.findall(r"\d+", text)
        return f"graph of {len(set(ends))} sites and {len(ends) // 2} bonds"
    if re.fullmatch(r"[][(), ]*", re.sub(_NUMBER, "", text)):
        return _numbers(re.findall(_NUMBER, text))
    return as_typed(text)


def _numbers(texts: list[str]) -> str:
    """Return one number, or a list of them in brackets."""
    numbers = [text.removesuffix(".0").replace("-", "−") for text in texts]
    if len(numbers) == 1:
        return numbers[0]
    if len(numbers) > MOST_NUMBERS:
        numbers = [*numbers[:2], "…", numbers[-1]]
    return f"({', '.join(numbers)})"
