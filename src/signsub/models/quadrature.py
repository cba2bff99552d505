"""Exact values of any fermion model on a tiny lattice.

The n-th power of det K is a Laurent polynomial of degree D = n · rank in each e^{iz}. So 2D + 1 nodes a link, with
weights that have the moments of the link's own weight, integrate it without error.
"""

import math

import numpy as np
import torch
from scipy.special import i0e

from signsub.errors import NoExactSolutionError
from signsub.exact.result import Exact
from signsub.models.conjugation import complex_parts
from signsub.models.fermions import FermionModel

CHUNK = 8192
LEAST_SHARE = 1e-8  # of the terms' moduli that must survive their cancellation


def integrate(model: FermionModel) -> Exact:
    """Return log Z, the density and the condensate."""
    nodes, weights = _rule(model)
    links = range(model.size)
    choices = np.indices([nodes.shape[1]] * model.size, np.int8).reshape(model.size, -1).T  # a node for each link
    parts = []
    for chosen in np.array_split(choices, math.ceil(len(choices) / CHUNK)):
        z = torch.from_numpy(nodes[links, chosen] + 0j)
        jet = model.jet(z, observables=("density", "condensate"))
        log_determinants = (model.bosonic_action(z) - jet.value).numpy()
        log_terms = log_determinants + np.log(weights[links, chosen].prod(1) + 0j)
        parts.append([log_terms, *(values.numpy() for values in jet.observables.values())])
    log_terms, *observables = np.concatenate(parts, axis=1)

    largest = log_terms.real.max()
    terms = np.exp(log_terms - largest)
    sums = np.array([terms.sum(), *(terms @ values for values in observables)])
    if not complex_parts(model).observables:
        sums = sums.real
    total, *numerators = sums.tolist()
    if not abs(total) > LEAST_SHARE * abs(terms).sum():
        raise NoExactSolutionError(f"Z of {model} is zero, or is lost in rounding")
    log_z = np.emath.log(total).item() + float(largest) + model.size * math.log(i0e(model.stiffness))
    density, condensate = (numerator / total for numerator in numerators)
    return Exact(log_z, density, condensate)


def _rule(model: FermionModel) -> tuple[np.ndarray, np.ndarray]:
    """Return the nodes and their weights, as (link, node)."""
    degree = model.closed_form_solver.rank * model.flavours
    count = 2 * degree + 1
    powers = np.arange(-degree, degree + 1)
    # A symmetric configuration can be a zero of det K, so each link's nodes are turned by an angle of its own.
    turns = np.sqrt(np.arange(2, model.size + 2))[:, None]
    nodes = turns + 2 * math.pi * np.arange(count) / count
    weights = np.cos(nodes[..., None] * powers) @ model.link_moments(degree)[abs(powers)] / count
    return nodes, weights
