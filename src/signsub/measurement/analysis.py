"""One row of a table, from the series of its samples."""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyerrors as pe

from signsub.config.columns import ACTION_CHECK, imaginary
from signsub.errors import NotFiniteError
from signsub.exact.result import Exact
from signsub.measurement.arrays import ArrayTable, analyse_arrays
from signsub.measurement.bias import bias_check, fails
from signsub.measurement.chains import Chains, estimate
from signsub.measurement.complex_means import has_complex_z, split_ratios, turn_z_positive
from signsub.measurement.diagnostics import Elements, diagnose, kish_fraction
from signsub.measurement.mismatch import judge_action
from signsub.measurement.mixing import mixed_density
from signsub.measurement.rare_samples import unseen_errors
from signsub.models.base import SOURCES, Model
from signsub.series_names import IMAGINARY

SIGNAL_IN_ERRORS = 3.0
NEGATIVE_IN_ERRORS = 5.0  # a real Z is seldom negative, so it takes more to believe that
# Below these, a few samples carry the quenched Z, and its error cannot be trusted.
LEAST_REFERENCE_SAMPLES = 200
LEAST_REFERENCE_FRACTION = 0.02
ROUNDING = 1e-13  # relative; a phase goes through sums and a determinant in double precision
LOG_RANGE = 650.0  # a number within e^±this leaves room for its error among the floats


@dataclass(frozen=True)
class Analysis:
    """A row's measured columns (NaN where empty), the tables of its arrays, and its averages with their histories."""

    columns: dict[str, float | str]
    tables: dict[str, ArrayTable]
    observables: dict[str, pe.Obs | pe.Corr | np.ndarray]
    warning: str = ""  # why the samples do not suit the action


def analyse(
    streams: Sequence[Mapping[str, Any]], samples: int, model: Model, exact: Exact | None, judge_tails: bool = False
) -> Analysis:
    """Average the first `samples` samples; each stream maps a series' name to its (step, walker, ...) values."""
    chains = Chains(streams, samples)
    numerators = [name for name in (*model.recorded_observables, *model.array_parts) if name in chains.names]
    bias = bias_check(chains, numerators)
    has_signal = _make_ratios_real(chains, numerators)

    weight = chains.mean("weight")
    modulus = chains.mean("modulus")
    series_of = _series_of_columns(model, chains)
    measured = {column: name for column, name in series_of.items() if has_signal and name in chains.names}
    ratios = {column: chains.mean(name) / weight for column, name in measured.items()}
    averages = {"phase": weight / modulus, "bias_check": bias}
    averages |= ratios | _phase_from_z(chains, modulus, exact)
    arrays = analyse_arrays(chains, model, has_signal)
    averages |= arrays.numbers

    numbers = {name + ending: math.nan for name in (*series_of, "phase_from_z") for ending in ("", "_err")}
    unseen = {} if model.field_variables.is_bounded else unseen_errors(chains, measured)
    for name, average in averages.items():
        value, error = _with_error(name, average, unseen.get(name, 0.0))
        numbers[name] = value
        numbers[f"{name}_err"] = max(error, _rounding(value, model, is_observable=name in ratios))
    numbers |= _exact_columns(model, exact, series_of)
    numbers["density_pull"] = _pull(numbers["density"], numbers["density_err"], numbers["density_exact"], model)
    numbers["density_err_per_sample"] = numbers["density_err"] * math.sqrt(samples)

    means = {measured[column]: ratio.value for column, ratio in ratios.items()}
    long_tailed = [name for name, part in model.array_parts.items() if part.observable.has_long_tails]
    elements = Elements(list(model.array_parts), long_tailed, arrays.tau_int)
    health = diagnose(chains, means, has_signal, fails(bias), judge_tails, elements)
    warning = ""
    if chains.is_stored:
        health[ACTION_CHECK], warning = judge_action(chains, model)
        health["status"] = "mismatch" if warning else health["status"]
    columns = {name: np.asarray(value).item() for name, value in {**numbers, **health}.items()}
    return Analysis(columns, arrays.tables, averages | arrays.histories, warning)


def _make_ratios_real(chains: Chains, numerators: list[str]) -> bool:
    """Derive the series whose plain ratios are the results. Return whether Z stands out of its noise."""
    value, error = estimate(chains.mean("weight"))
    if has_complex_z(chains):
        imaginary_value, imaginary_error = estimate(chains.mean(f"weight{IMAGINARY}"))
        value = math.hypot(value, imaginary_value)
        error = math.hypot(error, imaginary_error)
        turn_z_positive(chains, numerators)
    elif value < -NEGATIVE_IN_ERRORS * error:
        value = -value
        turn_z_positive(chains, numerators)
    if not value > SIGNAL_IN_ERRORS * error:
        return False

    split_ratios(chains, numerators)
    for ending in ("", IMAGINARY):
        if {f"density{ending}", f"density_bosonic{ending}"} <= set(chains.names):
            chains.derived[f"density{ending}"] = mixed_density(chains, ending)
    return True


def _series_of_columns(model: Model, chains: Chains) -> dict[str, str]:
    """Return the series behind each observable's column. Every table has those of the density and the condensate."""
    names = SOURCES | model.measured_observables
    series_of = {}
    for name in names:
        series_of[name] = name
        # A user may have given that column's name to an observable of their own.
        if name + IMAGINARY in chains.names and imaginary(name) not in names:
            series_of[imaginary(name)] = name + IMAGINARY
    return series_of


def _exact_columns(model: Model, exact: Exact | None, series_of: dict[str, str]) -> dict[str, float]:
    """Return the exact value for each of these columns, or NaN."""
    known = {name: getattr(exact, name, None) for name in SOURCES | model.measured_observables}
    known |= {name: observable.exact() for name, observable in model.own_observables.items() if name in known}
    parts = {}
    for name, value in known.items():
        number = complex(value) if value is not None and cmath.isfinite(value) else complex(math.nan, math.nan)
        parts[name] = number.real
        parts[name + IMAGINARY] = number.imag
    return {f"{column}_exact": parts[name] for column, name in series_of.items()}


def _with_error(name: str, observable: pe.Obs, unseen: float) -> tuple[float, float]:
    """Return the value, and its error with the part that rare samples add."""
    value, error = estimate(observable)
    if not (math.isfinite(value) and math.isfinite(error)):
        raise NotFiniteError(f"the mean {name}, or its error,")
    return value, math.hypot(error, unseen)


def _rounding(value: float, model: Model, is_observable: bool) -> float:
    """Return the least error that a value may have."""
    relative = max(model.observable_rounding if is_observable else ROUNDING, model.field_variables.least_error)
    return relative * (_size_of_terms(value) if is_observable else abs(value))


def _size_of_terms(ratio: float) -> float:
    """The terms of an observable are of order 1, however nearly they cancel."""
    return max(abs(ratio), 1.0)


def _pull(value: float, error: float, exact: float, model: Model) -> float:
    """Return the distance from the exact value in errors, unless a symmetry makes the estimate exact up to rounding."""
    rounding = max(10 * model.observable_rounding, model.field_variables.least_error)
    return (value - exact) / error if error > rounding * _size_of_terms(value) else math.nan


def _phase_from_z(chains: Chains, modulus: pe.Obs, exact: Exact | None) -> dict[str, pe.Obs]:
    """Return the exact |Z| over the quenched Z of the subtracted weight; see `weights.reference`."""
    if exact is None or "log_bridge" not in chains.names:
        return {}
    means = []
    log_scale = exact.log_z.real
    for name, sign in (("log_root_ratio", 1), ("log_bridge", -1)):
        logs = chains.series(name)
        largest = logs.max()
        if not math.isfinite(largest):
            return {}
        values = np.exp(logs - largest)
        if not kish_fraction(values) >= max(LEAST_REFERENCE_FRACTION, LEAST_REFERENCE_SAMPLES / len(values)):
            return {}
        means.append(chains.observable(values))
        log_scale += sign * largest
    if not abs(log_scale) < LOG_RANGE:
        return {}
    return {"phase_from_z": means[0] / (means[1] * modulus) * math.exp(log_scale)}
