"""What is recorded of each sample."""

import zlib
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor

from signsub.errors import NotFiniteError
from signsub.jet import ABSENT, ActionJet, Order
from signsub.measurement.extras import Extra
from signsub.measurement.series_names import ACTION, CHANGE, IMAGINARY, POSITION
from signsub.models.base import Model, users_observables
from signsub.models.conjugation import complex_parts
from signsub.subtractions.base import Subtracted, Subtraction
from signsub.weights.base import Weight


@torch.no_grad()
def measure(
    bare: Weight,
    subtraction: Subtraction | None,
    block: np.ndarray,
    direct: bool = False,
    estimator: str = "good",
    extras: Collection[Extra] = (),
    watches_chains: bool = False,
) -> dict[str, np.ndarray]:
    """Return the series of a stored block (step, walker, variable). It follows |e^{−S_eff}|, times |w| if `direct`.

    Each is an integrand over the sampled weight: `modulus` of Z_Q, `weight` of Z, each observable's column of Z times
    that observable, and `change` of the subtraction. An imaginary part is kept only where its mean may not vanish.
    `watches_chains` adds the series that show a stuck walker.
    """
    columns = bare.model.recorded_observables
    observables = list(columns.values())
    kept = _kept_series(bare.model, subtraction is not None)
    order = Order.VALUE if subtraction is None else subtraction.order
    reference = bare.reference if bare.model.solvable else None
    stored = np.ascontiguousarray(block).reshape(-1, bare.variables.size)
    random = np.random.default_rng([zlib.crc32(stored.data), 1])

    parts = []
    for first in range(0, len(stored), bare.samples_at_once):
        chunk = bare.variables.restore(stored[first : first + bare.samples_at_once])
        jet = bare.jet(chunk, order, observables) if direct else bare.sampled_jet(chunk, random, order, observables)
        part, log_sampled, log_scale = _integrands(jet, subtraction, columns, kept, direct, estimator)
        _require_finite({"action": jet.value} | part)
        if watches_chains:
            part[ACTION] = jet.value.real.numpy()
            part[POSITION] = np.square(chunk.numpy()).sum(1)
        if reference:
            part["log_root_ratio"] = (reference.log_root_ratio(jet) - log_sampled - log_scale).numpy()
        for extra in extras:
            recorded = extra.record(jet)
            _require_finite(recorded)
            part |= recorded
        parts.append(part)

    series = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if reference:
        series["log_bridge"] = reference.log_bridge(block).numpy()
    return {name: values.reshape(*block.shape[:2], *values.shape[1:]) for name, values in series.items()}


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
    for column, name in model.recorded_observables.items():
        real_parts = [column, column + CHANGE] if name in checked else [column]
        kept += real_parts
        if name in may_be_complex.observables:
            kept += [series + IMAGINARY for series in real_parts]
    return kept


def _integrands(
    jet: ActionJet,
    subtraction: Subtraction | None,
    columns: Mapping[str, str],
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
    for column, name in columns.items():
        factors[column] = numerators[name]
        if column + CHANGE in kept:
            factors[column + CHANGE] = numerators[name] - one * jet.observables[name]
    sign = jet.sign
    integrands = {"modulus": modulus / sampled}
    for name, factor in factors.items():
        signed = factor * sign
        integrands[name] = signed.real / sampled
        if name + IMAGINARY in kept:
            integrands[name + IMAGINARY] = signed.imag / sampled
    return {name: integrands[name].numpy() for name in kept}, sampled.log(), log_scale


def _require_finite(series: Mapping[str, Any]) -> None:
    for name, values in series.items():
        if not np.isfinite(np.asarray(values)).all():
            raise NotFiniteError(f"the {name} of a sample")
