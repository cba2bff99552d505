"""Exact values of any fermion model on a tiny lattice.

The n-th power of det K is a Laurent polynomial of degree D = n · rank in each e^{iz}. So 2D + 1 nodes a link, with
weights that have the moments of the link's own weight, integrate it without error.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
import torch
from scipy.special import i0e

from signsub.errors import NoExactSolutionError
from signsub.exact.result import Exact

if TYPE_CHECKING:
    from signsub.models.fermions import FermionModel

MOST_CONFIGURATIONS = 600_000
CHUNK = 8192
LEAST_SHARE = 1e-8  # of the terms' moduli that must survive their cancellation


def in_reach(model: "FermionModel", degree: int) -> bool:
    """Return whether the nodes are few enough."""
    return model.size * math.log(2 * degree + 1) <= math.log(MOST_CONFIGURATIONS)


def integrate(model: "FermionModel", degree: int) -> Exact:
    """Return log Z, the density and the condensate."""
    count, powers = 2 * degree + 1, np.arange(-degree, degree + 1)
    # A symmetric configuration can be a zero of det K, so each link's nodes are turned by an angle of its own.
    nodes = np.sqrt(np.arange(2, model.size + 2))[:, None] + 2 * math.pi * np.arange(count) / count
    weights = np.cos(nodes[..., None] * powers) @ model.link_moments(degree)[abs(powers)] / count
    choices, links, parts = np.indices([count] * model.size, np.int8).reshape(model.size, -1).T, range(model.size), []
    for chosen in np.array_split(choices, math.ceil(len(choices) / CHUNK)):
        z = torch.from_numpy(nodes[links, chosen] + 0j)
        jet = model.jet(z, observables=("density", "condensate"))
        logs = (model.bosonic_action(z) - jet.value).numpy() + np.log(weights[links, chosen].prod(1) + 0j)
        parts.append([logs, *(values.numpy() for values in jet.observables.values())])
    logs, *observables = np.concatenate(parts, axis=1)
    terms = np.exp(logs - (largest := logs.real.max()))
    if not (total := terms.sum().real) > LEAST_SHARE * abs(terms).sum():
        raise NoExactSolutionError(f"Z of {model} is not positive, or is lost in rounding")
    log_z = math.log(total) + largest + model.size * math.log(i0e(model.stiffness))
    return Exact(float(log_z), *(float((terms @ values).real / total) for values in observables))
