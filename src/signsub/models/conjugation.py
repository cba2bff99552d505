"""Which of Z and the observables' means may be complex.

Z is real if some symmetry of the measure takes e^{−S} to its complex conjugate, as z → −z does at a real μ. An
observable's mean is real too if that symmetry conjugates the observable. Whatever no such symmetry is found for is
treated as complex, which is right in either case.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import torch
from torch import Tensor

from signsub.jet import ActionJet
from signsub.kinds.base import OVERRIDES
from signsub.models.base import Model, owners_of, remembered, spec_of

# A term that is zero on most configurations, such as a topological charge, needs many probes on a small lattice.
PROBED_VARIABLES = 4096
LEAST_PROBES = 4
MOST_PROBES = 256
TOLERANCE = 1e-7


@dataclass(frozen=True)
class ComplexParts:
    """Whether Z may be complex, and the observables whose means may be."""

    z: bool
    observables: frozenset[str]


@remembered
def complex_parts(model: Model) -> ComplexParts:
    """Return what no symmetry shows to be real. The built-in models and their own observables are all real."""
    changes_the_weight = bool(spec_of(model).get(OVERRIDES))
    in_doubt = set(model.observables if changes_the_weight else model.own_observables)
    if not (changes_the_weight or in_doubt):
        return ComplexParts(False, frozenset())

    z_is_complex = changes_the_weight
    for conjugated in _conjugations(model, sorted(in_doubt)):
        z_is_complex = False
        in_doubt -= conjugated
        if not in_doubt:
            break
    # An array's elements are complex together, since its results may mix them.
    owners = owners_of(model, in_doubt)
    in_doubt.update(name for name, owner in model.own_observables.items() if any(owner is one for one in owners))
    return ComplexParts(z_is_complex, frozenset(in_doubt))


@torch.no_grad()
def _conjugations(model: Model, observables: list[str]) -> Iterator[set[str]]:
    """For each symmetry that conjugates the weight, yield those of the observables that it conjugates too."""
    variables = model.field_variables
    count = min(max(PROBED_VARIABLES // model.size, LEAST_PROBES), MOST_PROBES)
    probes = variables.values(variables.draw(count, np.random.default_rng(0)))
    jet = model.jet(probes + 0j, observables=observables)

    for motion, (signs, shifts) in product(model.field_lattice.reflections(), variables.symmetries()):
        images = motion.image(probes) * torch.from_numpy(signs) + torch.from_numpy(shifts) + 0j
        if not _has_conjugate_weight(model.jet(images[:1]), jet.rows(slice(1))):  # most fail on any one probe
            continue
        image = model.jet(images, observables=observables)
        if _has_conjugate_weight(image, jet):
            yield {name for name in observables if _are_conjugate(image.observables[name], jet.observables[name])}


def _has_conjugate_weight(image: ActionJet, jet: ActionJet) -> bool:
    ratio = torch.exp(image.value - jet.value.conj())
    is_zero = jet.value.real.isposinf() & image.value.real.isposinf()
    return bool((is_zero | ((ratio - 1).abs() < TOLERANCE)).all())


def _are_conjugate(one: Tensor, other: Tensor) -> bool:
    return bool(((one - other.conj()).abs() <= TOLERANCE * other.abs().max() + 1e-12).all())
