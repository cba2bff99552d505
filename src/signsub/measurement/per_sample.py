"""What is recorded of each sample."""

import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import torch

from signsub.contours.base import Contour
from signsub.errors import NotFiniteError
from signsub.jet import ABSENT, Order
from signsub.measurement.masses import correlators
from signsub.measurement.quenched import reference_on
from signsub.subtractions.base import Subtracted, Subtraction

CHUNK_ANGLES = 2**14


@torch.no_grad()
def measure(
    contour: Contour,
    subtraction: Subtraction | None,
    block: np.ndarray,
    direct: bool = False,
    estimator: str = "good",
    extras: Sequence[str] = (),
) -> dict[str, np.ndarray]:
    """Return the series of a block (step, walker, angle) of samples of |e^{−S_eff}|, or if `direct` of |w e^{−S_eff}|.

    Each is an integrand over the sampled weight: `modulus` of Z_Q, `weight` of Z, each observable's column of Z times
    that observable, and `change` of the subtraction. Z is real, so only real parts are kept.
    """
    model = contour.model
    forms = model.recorded_observables
    order = Order.VALUE if subtraction is None else subtraction.order
    reference = reference_on(contour) if model.solvable else None
    angles, parts = torch.tensor(block, dtype=torch.float64).flatten(0, 1), []
    random = np.random.default_rng([zlib.crc32(block.tobytes()), 1])
    for chunk in angles.split(max(CHUNK_ANGLES // model.size, 32)):
        wanted = order, list(forms.values())
        jet = contour.jet(chunk, *wanted) if direct else contour.sampled_jet(chunk, random, *wanted)
        plain = Subtracted(torch.ones_like(jet.value), jet.observables)
        weight, numerators = plain if subtraction is None else subtraction.evaluate(jet)
        log_scale = torch.zeros(()) if subtraction is None else subtraction.log_scale(jet)
        one, modulus = torch.exp(-log_scale), weight.abs().double()  # 1 and |w|, in the unit that w comes in
        sampled = modulus if direct else one.expand_as(modulus).double()
        sampled = sampled if jet.oversampling is ABSENT else sampled * jet.oversampling
        numerators = (
            {name: one * value for name, value in jet.observables.items()} if estimator == "noisy" else numerators
        )
        factors = {"weight": weight, "change": weight - one}
        factors |= {column: numerators[name] for column, name in forms.items()}
        part = {name: (factor * jet.sign).real / sampled for name, factor in factors.items()}
        part["modulus"] = modulus / sampled
        _require_finite({"action": jet.value} | part)
        if reference:
            part["log_root_ratio"] = reference.log_root_ratio(jet) - sampled.log() - log_scale
        if "histogram" in extras:
            part["im_action"] = torch.remainder(jet.value.imag + math.pi, 2 * math.pi) - math.pi
        parts.append(part)
    series = {name: torch.cat([part[name] for part in parts]).numpy() for name in parts[0]}
    if reference:
        series["log_bridge"] = reference.log_bridge(block).numpy()
    if "masses" in extras:
        found = correlators(model, angles.numpy())  # type: ignore[arg-type]
        _require_finite({f"{name} correlator": values for name, values in found.items()})
        series |= {f"correlator_{name}": values for name, values in found.items()}
    return {name: values.reshape(*block.shape[:2], *values.shape[1:]) for name, values in series.items()}


def _require_finite(series: Mapping[str, Any]) -> None:
    for name, values in series.items():
        if not np.isfinite(np.asarray(values)).all():
            raise NotFiniteError(f"the {name} of a sample")
