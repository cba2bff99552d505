"""What is recorded of each sample."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor

from signsub.errors import NotFiniteError
from signsub.jet import ABSENT, ActionJet, Order
from signsub.models.base import Model, users_observables
from signsub.models.conjugation import complex_parts
from signsub.series_names import ACTION, CHANGE, IMAGINARY, POSITION
from signsub.subtractions.base import Subtracted, Subtraction
from signsub.weights.base import Weight


@torch.no_grad()
def measure(
    bare: Weight,
    subtraction: Subtraction | None,
    block: np.ndarray,
    direct: bool = False,
    estimator: str = "good",
    watches_chains: bool = False,
    may_flip: bool = True,
) -> dict[str, np.ndarray]:
    """Return the series of a stored block (step, walker, variable). It follows |e^{−S_eff}|, times |w| if `direct`.

    Each is an integrand over the sampled weight: `modulus` of Z_Q, `weight` of Z, each observable's column of Z times
    that observable, and `change` of the subtraction. An imaginary part is kept only where its mean may not vanish.
    `watches_chains` adds the series that show a stuck walker. `may_flip` allows the weight's `sampled_jet`.
    """
    model = bare.model
    observables = [name for names in _names_behind(model).values() for name in names]
    kept = _kept_series(model, subtraction is not None)
    reference = bare.reference if model.solvable else None
    stored = np.ascontiguousarray(block).reshape(-1, bare.variables.size)
    random = np.random.default_rng([zlib.crc32(stored.data), 1]) if may_flip and not direct else None

    series: dict[str, np.ndarray] = {}
    for first in range(0, len(stored), bare.samples_at_once):
        rows = slice(first, first + bare.samples_at_once)
        chunk = bare.variables.restore(stored[rows])
        if subtraction is not None:
            jet = subtraction.jet_at(chunk, observables, random)
        elif random is None:
            jet = bare.jet(chunk, Order.VALUE, observables)
        else:
            jet = bare.sampled_jet(chunk, random, Order.VALUE, observables)
        part, log_sampled, log_scale = _integrands(jet, subtraction, model, kept, direct, estimator)
        require_finite_series({"action": jet.value} | part)
        if watches_chains:
            part[ACTION] = jet.value.real.numpy()
            part[POSITION] = np.square(chunk.numpy()).sum(1)
        if reference:
            part["log_root_ratio"] = (reference.log_root_ratio(jet) - log_sampled - log_scale).numpy()
        for observable in model.array_observables:
            part |= observable.record(jet)
        # Copied at once: small arrays that are kept among the chunks' large ones would fragment the memory.
        for name, values in part.items():
            if name not in series:
                series[name] = np.empty((len(stored), *values.shape[1:]), values.dtype)
            series[name][rows] = values

    if reference:
        series["log_bridge"] = reference.log_bridge(block).numpy()
    return {name: values.reshape(*block.shape[:2], *values.shape[1:]) for name, values in series.items()}


def _names_behind(model: Model) -> dict[str, tuple[str, ...]]:
    """Return the observables of a jet that each series is made of: one, or an array's elements."""
    numbers = {column: (name,) for column, name in model.recorded_observables.items()}
    return numbers | {name: part.elements for name, part in model.array_parts.items()}


def _by_series(model: Model, values: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """Put each array together from its elements, with the samples on the last axis."""
    series = {column: values[name] for column, name in model.recorded_observables.items()}
    for name, part in model.array_parts.items():
        series[name] = torch.stack([values[element] for element in part.elements]).unflatten(0, part.shape)
    return series


def _kept_series(model: Model, is_subtracted: bool) -> list[str]:
    """Return those of the integrands that the analysis needs."""
    may_be_complex = complex_parts(model)
    # Only a user's formula can bias a numerator, so only there is its change checked.
    checked = users_observables(model) if is_subtracted else []
    kept = ["weight", "change", "modulus"]
    if may_be_complex.z or may_be_complex.observables:
        kept.append(f"weight{IMAGINARY}")
    if may_be_complex.z:
        kept.append(f"change{IMAGINARY}")
    for column, (name, *_) in _names_behind(model).items():
        real_parts = [column, column + CHANGE] if name in checked else [column]
        kept += real_parts
        if name in may_be_complex.observables:
            kept += [series + IMAGINARY for series in real_parts]
    return kept


def _integrands(
    jet: ActionJet,
    subtraction: Subtraction | None,
    model: Model,
    kept: list[str],
    direct: bool,
    estimator: str,
) -> tuple[dict[str, np.ndarray], Tensor, Tensor]:
    """Return the `kept` series; the log of the sampled density over |e^{−S_eff}|; and the log of its unit."""
    if subtraction is None:
        weight, numerators = Subtracted(torch.ones_like(jet.value), jet.observables)
        log_scale = torch.zeros(())
    else:
        weight, numerators = subtraction.evaluate(jet)
        log_scale = subtraction.log_scale(jet)
    one = torch.exp(-log_scale)  # in the unit that w comes in
    if estimator == "noisy":
        numerators = {name: one * value for name, value in jet.observables.items()}

    modulus = weight.abs().double()
    sampled = modulus if direct else one.expand_as(modulus).double()
    if jet.oversampling is not ABSENT:
        sampled = sampled * jet.oversampling

    factors = {"weight": weight, "change": weight - one}
    factors |= _by_series(model, numerators)
    for column, plain in _by_series(model, jet.observables).items():
        if column + CHANGE in kept:
            factors[column + CHANGE] = factors[column] - one * plain
    sign = jet.sign
    integrands = {"modulus": modulus / sampled}
    for name, factor in factors.items():
        signed = factor * sign
        integrands[name] = signed.real / sampled
        if name + IMAGINARY in kept:
            integrands[name + IMAGINARY] = signed.imag / sampled
    return {name: integrands[name].movedim(-1, 0).numpy() for name in kept}, sampled.log(), log_scale


def require_finite_series(series: Mapping[str, Any]) -> None:
    """Stop the row if any sample has a NaN or an infinity."""
    for name, values in series.items():
        if not np.isfinite(np.asarray(values)).all():
            raise NotFiniteError(f"the {name} of a sample")
