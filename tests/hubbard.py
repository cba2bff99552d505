"""The Hubbard model without time-slice updates, and values from elsewhere."""

import math
from functools import reduce
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from scipy.linalg import expm

from signsub import Hubbard
from signsub.graphs import bonds_of
from tests.helpers import weight

OBSERVABLES = ("density", "double_occupancy", "energy")
# From dense matrices, computed independently of the project.
REFERENCE = [
    (Hubbard(graph=row.graph, u=row.u, beta=row.beta, nt=row.nt, mu=row.mu), row._asdict())
    for row in pd.read_csv(Path(__file__).parent / "exact" / "reference_hubbard.csv").itertuples()
]
DOPED = Hubbard(graph="4x4", u=6, beta=4, nt=40, mu=-1.6)
# Values and errors there from Edwin Huang's code (edwnh/dqmc, commit 8470386).
PEER = {"phase": (0.444, 0.003), "density": (0.85, 0.0004), "double_occupancy": (0.05695, 0.00007)}
SUMMABLE = Hubbard(graph="triangle", u=4, beta=2, nt=4, mu=1.5)  # 4096 configurations, some of negative weight


def every_state(model):
    return torch.tensor(list(product((0.0, 1.0), repeat=model.size)), dtype=torch.float64)


def random_states(model, count=3):
    return np.random.default_rng(0).integers(2, size=(count, model.size), dtype=np.uint8)


def space_time_matrices(model, states, strength=1.0):
    """Return each spin's matrix over all slices. It has W's determinant, and the Green functions in its inverse."""
    step, sites = model.beta / model.nt, model.sites
    half, coupling = expm(step / 2 * np.asarray(model.hopping())), math.acosh(math.exp(step * model.u / 2))
    matrices = np.zeros((2, model.nt, sites, model.nt, sites))
    for (spin, sign), (t, field) in product(enumerate((1, -1)), enumerate(2.0 * states.reshape(-1, sites) - 1)):
        slice_ = half * np.exp(sign * strength * coupling * field + step * model.mu) @ half
        matrices[spin, t, :, t - 1] = slice_ if t == 0 else -slice_
    return matrices.reshape(2, model.size, -1) + np.eye(model.size)


def determinants(model, states, strength=1.0):
    return np.linalg.det(space_time_matrices(model, states, strength))


def flipped(states, field):
    return states ^ (np.arange(len(states)) == field)


def fock_correlations(model):
    """Return spin, charge, pair and occupation for each (i, j), from the operators on the whole Fock space."""
    sites = range(model.sites)
    lower, parity = np.array([[0.0, 1], [0, 0]]), np.diag([1.0, -1])
    modes = [
        reduce(np.kron, [parity] * mode + [lower] + [np.eye(2)] * (2 * model.sites - mode - 1))
        for mode in range(2 * model.sites)
    ]
    up, down = modes[::2], modes[1::2]
    one = np.eye(len(modes[0]))
    hopping = np.asarray(model.hopping())
    kinetic = -sum(hopping[i, j] * c[i].T @ c[j] for c in (up, down) for i in sites for j in sites)
    n_up, n_down = ([c.T @ c for c in spin] for spin in (up, down))
    rest = sum(model.u * (a - one / 2) @ (b - one / 2) - model.mu * (a + b) for a, b in zip(n_up, n_down, strict=True))
    half = expm(-model.beta / model.nt / 2 * kinetic)
    rho = np.linalg.matrix_power(half @ expm(-model.beta / model.nt * rest) @ half, model.nt)
    rho /= rho.trace()

    def correlation(operators):
        return np.array([[(rho @ a.T @ b).trace() for b in operators] for a in operators])

    charges = [a + b for a, b in zip(n_up, n_down, strict=True)]
    pairs = [sum(_amplitude(model, i, j) * (up[i] @ down[j] - down[i] @ up[j]) for j in sites) for i in sites]
    return {
        "spin": correlation([(a - b) / 2 for a, b in zip(n_up, n_down, strict=True)]),
        "charge": correlation([n - (rho @ n).trace() * one for n in charges]),
        "pair": correlation(pairs) / 2,
        "occupation": correlation(up),
    }


def _amplitude(model, i, j):
    if (min(i, j), max(i, j)) not in bonds_of(model.graph):
        return 0
    is_along_y = model.graph == "2x2" and i // 2 == j // 2
    return -1 if is_along_y else 1


def measured_in_sweep(model, states):
    """Return what a sweep measures on these fields, averaged over the site that it flips."""
    sampler = weight(model).measuring_sampler(with_terms=True)
    each = [sampler.measure_in_place(states, site) for site in range(model.sites)]
    return {name: np.mean([series[name] for series in each], 0) for name in each[0]}
