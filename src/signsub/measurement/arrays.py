"""The tables of array observables, from the series of their parts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyerrors as pe

from signsub.config.columns import imaginary
from signsub.errors import ConfigError, NotFiniteError
from signsub.measurement.chains import Chains, estimate
from signsub.measurement.rare_samples import unseen_error
from signsub.models.base import Model
from signsub.observables.array import ArrayObservable
from signsub.series_names import IMAGINARY, OWN_WEIGHT

ROUNDING = 1e-13  # relative to an array's largest element


@dataclass(frozen=True)
class ArrayTable:
    """The columns of one array, each in its shape: where its elements lie, and what was found for them."""

    coordinates: dict[str, np.ndarray]
    results: dict[str, np.ndarray]


@dataclass
class ArrayResults:
    """The `tables` by their arrays' names, the `numbers` for the study's table, and the arrays with their histories."""

    tables: dict[str, ArrayTable] = field(default_factory=dict)
    numbers: dict[str, pe.Obs] = field(default_factory=dict)
    histories: dict[str, pe.Corr | np.ndarray] = field(default_factory=dict)
    tau_int: float = 0.5  # the longest of any element


def analyse_arrays(chains: Chains, model: Model, has_signal: bool) -> ArrayResults:
    """Average each of the model's array observables. The chains' numerators must have been made real."""
    found = ArrayResults()
    for observable in model.array_observables:
        means = _means(chains, model, observable, has_signal)
        arrays = observable.arrays(means)
        for name, array in arrays.items():
            results: dict[str, np.ndarray] = {}
            for column, (values, exact) in _real_columns(name, array, observable).items():
                results |= _estimates(column, values, model)
                if observable.has_exact:
                    results[f"{column}_exact"] = exact
                if values.dtype == object and observable.has_histories:
                    found.histories[column] = pe.Corr(list(values)) if list(observable.axes) == ["t"] else values
                if values.dtype == object and observable.is_judged:
                    found.tau_int = max(found.tau_int, _longest_tau(values, results[f"{column}_err"], chains.samples))
            for column, values in observable.beside(_part(array, "real")).items():
                results |= _estimates(f"{name}_{column}", values, model)
            found.tables[name] = ArrayTable(observable.coordinates(name, array.shape), results)
        if has_signal:
            found.numbers |= observable.numbers({name: _part(array, "real") for name, array in arrays.items()})
    return found


def _means(chains: Chains, model: Model, observable: ArrayObservable, has_signal: bool) -> dict[str, np.ndarray]:
    """Return the mean of each part, as real or complex pyerrors observables; without a signal, as NaN."""
    means = {}
    own_weight = observable.name + OWN_WEIGHT
    weight = chains.mean(own_weight if own_weight in chains.names else "weight")
    for name, part in model.array_parts.items():
        if part.observable is not observable:
            continue
        is_complex = name + IMAGINARY in chains.names
        if not has_signal:
            means[name] = np.full(part.shape, complex(math.nan, math.nan) if is_complex else math.nan)
            continue
        means[name] = _each(lambda values: chains.observable(values) / weight, chains.series(name))
        if is_complex:
            imaginary_parts = _each(lambda values: chains.observable(values) / weight, chains.series(name + IMAGINARY))
            means[name] = np.vectorize(pe.CObs, [object])(means[name], imaginary_parts)

    for name, counts in observable.counts(chains.series).items():
        modulus = chains.series("modulus")
        total = chains.observable(modulus)
        means[name] = _each(lambda values: chains.observable(modulus * values) / total, counts)  # noqa: B023
    return means


def _each(function: Any, series: np.ndarray) -> np.ndarray:
    """Return a function of each element's series."""
    results = np.empty(series.shape[:-1], dtype=object)
    for index in np.ndindex(results.shape):
        results[index] = function(series[index])
    return results


def _real_columns(name: str, array: np.ndarray, observable: ArrayObservable) -> Mapping[str, tuple[np.ndarray, ...]]:
    """Return an array's real part and any imaginary one, each with its exact values."""
    known = observable.exact_of(name)
    exact = np.full(array.shape, complex(math.nan, math.nan)) if known is None else np.asarray(known, dtype=complex)
    if exact.shape != array.shape:
        raise ConfigError(f"the exact value of {name} must have the shape {array.shape}, not {exact.shape}")
    columns = {name: (_part(array, "real"), exact.real)}
    if isinstance(array.flat[0], pe.CObs | complex):
        columns[imaginary(name)] = _part(array, "imag"), exact.imag
    return columns


def _part(array: np.ndarray, part: str) -> np.ndarray:
    """Return the `real` or the `imag` part, which NumPy does not look for inside objects."""
    if array.dtype != object:
        return getattr(array, part)
    return np.vectorize(lambda element: getattr(element, part, element), [object])(array)


def _distinct(array: np.ndarray) -> list[tuple[pe.Obs, list[int]]]:
    """Return each observable of an array once, with its flat indices. A symmetry may put one in many places."""
    places: dict[int, list[int]] = {}
    for place, element in enumerate(array.flat):
        if isinstance(element, pe.Obs):
            places.setdefault(id(element), []).append(place)
    return [(array.flat[own[0]], own) for own in places.values()]


def _estimates(column: str, array: np.ndarray, model: Model) -> dict[str, np.ndarray]:
    """Return the values and their errors, or NaN for an element that is no observable."""
    variables = model.field_variables
    values = np.full(array.shape, math.nan)
    errors = values.copy()
    for element, places in _distinct(array):
        value, error = estimate(element)
        if not variables.is_bounded:
            error = math.hypot(error, unseen_error(element))
        if not (math.isfinite(value) and math.isfinite(error)):
            raise NotFiniteError(f"the mean {column}, or its error,")
        values.flat[places] = value
        errors.flat[places] = error
    # A correlator spans many powers of ten, so the rounding of the samples counts for each element by itself.
    rounding = variables.least_error * abs(values) + ROUNDING * np.nan_to_num(abs(values)).max()
    return {column: values, f"{column}_err": np.maximum(errors, rounding * (errors > 0))}


def _longest_tau(array: np.ndarray, errors: np.ndarray, samples: int) -> float:
    """Return the autocorrelation time of the slowest element, in samples. One that is constant has none."""
    size = max(abs(element.value) for element in array.flat)
    taus = [0.5]
    for element, places in _distinct(array):
        error = errors.flat[places[0]]
        spread = np.concatenate(list(element.deltas.values())).std()
        if spread > 1e-6 * size and error > 2e-7 * abs(element.value):  # else the error may be that of rounding
            taus.append((error / spread) ** 2 * samples / 2)
    return max(taus)
