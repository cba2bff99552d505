"""The Hubbard model on a few sites, at a finite number of time slices."""

from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.linalg import expm
from scipy.special import logsumexp, softmax

from signsub.exact.result import Exact


@dataclass(frozen=True)
class ExactHubbard(Exact):
    """log Z, with Z the trace of the density matrix, and the observables per site. There is no condensate."""

    double_occupancy: float
    energy: float


def hubbard(hopping: np.ndarray, u: float, beta: float, nt: int, mu: float) -> ExactHubbard:
    """Diagonalise e^{−ΔτT/2} e^{−ΔτV} e^{−ΔτT/2} for each pair of particle numbers, with T = −Σ hopping c†c."""
    sites = len(hopping)
    step = beta / nt
    sectors = [_one_spin(hopping, count, step) for count in range(sites + 1)]
    logs = []
    values = []
    for (up, up_kinetic, up_half), (down, down_kinetic, down_half) in product(sectors, repeat=2):
        kinetic = np.kron(up_kinetic, np.eye(len(down))) + np.kron(np.eye(len(up)), down_kinetic)
        pairs = (up @ down.T).ravel()
        count = up[0].sum() + down[0].sum()
        half = np.kron(up_half, down_half)
        factors, states = np.linalg.eigh(half * np.exp(-step * u * (pairs - pairs.min())) @ half)
        constant = u * (pairs.min() - count / 2 + sites / 4) - mu * count
        logs.append(nt * np.log(factors.clip(min=1e-300)) - beta * constant)
        values.append([np.full(len(pairs), count), pairs @ states**2, (kinetic @ states * states).sum(0)])
    weights = np.concatenate(logs)
    density, double, kinetic = (np.hstack(values) @ softmax(weights) / sites).tolist()
    return ExactHubbard(float(logsumexp(weights)), density, np.nan, double, kinetic + u * double)


def solve(model: Any) -> ExactHubbard:
    """Return `hubbard` at a model's parameters."""
    return hubbard(model.hopping_matrix, model.u, model.beta, model.nt, model.mu)


def _one_spin(hopping: np.ndarray, count: int, step: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the (state, site) occupations of `count` fermions, and T and e^{−ΔτT/2} between those states."""
    states = list(combinations(range(len(hopping)), count))
    kinetic = np.zeros((len(states), len(states)))
    for column, state in enumerate(states):
        for place, source in enumerate(state):
            rest = state[:place] + state[place + 1 :]
            for target in set(range(len(hopping))) - set(rest):
                after = tuple(sorted((*rest, target)))
                kinetic[states.index(after), column] -= hopping[target, source] * (-1) ** (place + after.index(target))
    occupations = np.array([[site in state for site in range(len(hopping))] for state in states], float)
    return occupations, kinetic, expm(-step / 2 * kinetic)
