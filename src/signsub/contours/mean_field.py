"""The mean-field Hessian of the built-in scalar models, from which their turned contour follows in closed form."""

import math

import numpy as np
import torch
from scipy.optimize import brentq
from scipy.special import softmax

from signsub.filters import Filter
from signsub.models.scalars import ScalarModel

RADII = 2000
DEPTH = 40.0  # the zero mode is integrated until its action has risen by this much


def mean_field_hessian(model: ScalarModel) -> Filter:
    """Return K + Δ, where Δ = 4 q (1 + 2/N) ⟨z·z⟩ is the quartic term's mean Hessian for N components.

    ⟨z·z⟩ takes every mode as Gaussian but the constant one, which is integrated with its own quartic term. So K + Δ is
    positive on that mode, also where it condenses, and no other branch of Δ can be found.
    """
    quadratic = _quadratic_form(model)
    levels = torch.linalg.eigvals(quadratic.matrices).numpy()
    lowest = levels[0, 0].real
    quartic = model.couplings.quartic
    strength = 4 * quartic * (1 + 2 / model.components)

    def excess(shift: float) -> float:
        of_waves = strength * (1 / (levels[1:] + shift)).sum().real / model.volume
        of_constant = _mean_square(lowest + of_waves, quartic / model.volume, model.components)
        return shift - of_waves - strength * of_constant / model.volume

    shift = 0.0
    if quartic > 0:
        upper = abs(lowest) + 1.0
        while excess(upper) < 0:
            upper *= 2
        shift = brentq(excess, -lowest, upper)
    return quadratic + shift * Filter.on_site(model.field_lattice)


def _quadratic_form(model: ScalarModel) -> Filter:
    """Return K."""
    lattice = model.field_lattice
    couplings = model.couplings
    momenta = 2 * math.pi * lattice.coordinates / lattice.extents
    in_time = momenta[:, 0]
    in_space = np.cos(momenta[:, 1:]).sum(1)
    diagonal = couplings.diagonal - 2 * couplings.space * in_space - 2 * couplings.time * np.cos(in_time)
    matrices = diagonal[:, None, None] * np.eye(model.components)
    if couplings.twist:
        matrices += 2 * couplings.twist * np.sin(in_time)[:, None, None] * np.array([[0, -1], [1, 0]])
    return Filter(lattice, torch.from_numpy(matrices + 0j))


def _mean_square(stiffness: float, quartic: float, components: int) -> float:
    """Return ⟨r²⟩ for one vector of so many components, with the action ½ stiffness r² + quartic r⁴."""
    lowest_at = max(-stiffness / (4 * quartic), 0.0)  # this and the next are values of r²
    width = math.sqrt(DEPTH / quartic)
    if stiffness > 0:
        width = min(width, 2 * DEPTH / stiffness)
    edges = np.linspace(math.sqrt(max(lowest_at - width, 0.0)), math.sqrt(lowest_at + width), RADII + 1)
    radii = (edges[1:] + edges[:-1]) / 2
    squares = radii**2
    log_weights = (components - 1) * np.log(radii) - stiffness * squares / 2 - quartic * squares**2
    return float(softmax(log_weights) @ squares)
