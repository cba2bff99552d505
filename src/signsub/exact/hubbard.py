"""The Hubbard model on a few sites, at a finite number of time slices."""

from dataclasses import dataclass
from itertools import combinations, product
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import expm
from scipy.special import logsumexp

from signsub.exact.result import Exact


@dataclass(frozen=True)
class ExactHubbard(Exact):
    """log Z, with Z the trace of the density matrix, and the observables per site. There is no condensate."""

    double_occupancy: float
    energy: float


class _Sector(NamedTuple):
    """The eigenstates of one time slice, for a number of up and a number of down electrons."""

    logs: np.ndarray  # of each state's weight
    states: np.ndarray  # (up state, down state, eigenstate)
    up_hops: np.ndarray  # (i, j, state, state): c†_i c_j
    down_hops: np.ndarray


def hubbard(hopping: np.ndarray, u: float, beta: float, nt: int, mu: float) -> ExactHubbard:
    """Return the exact values, with T = −Σ hopping c†c."""
    sectors = _sectors(hopping, u, beta, nt, mu)
    log_z = _log_z(sectors)
    one_body, opposite, _ = _moments(sectors, log_z)
    sites = len(hopping)
    double = np.einsum("iiii", opposite) / sites
    kinetic = -2 * np.sum(hopping * one_body) / sites
    return ExactHubbard(log_z, float(2 * one_body.trace() / sites), np.nan, float(double), float(kinetic + u * double))


def correlations(model: Any) -> np.ndarray:
    """Return ⟨S^z_i S^z_j⟩, ⟨n_i n_j⟩, ⟨Δ†_i Δ_j⟩ and one spin's ⟨c†_i c_j⟩ in a model."""
    sectors = _sectors(model.hopping_matrix, model.u, model.beta, model.nt, model.mu)
    one_body, opposite, same_spin = _moments(sectors, _log_z(sectors))
    other_spin = np.einsum("iijj->ij", opposite)
    singlets = model.singlet_matrix
    pair = np.einsum("ia,jb,ijab->ij", singlets, singlets, opposite)
    pair += np.einsum("ia,jb,ibaj->ij", singlets, singlets, opposite)
    return np.array([(same_spin - other_spin) / 2, 2 * (same_spin + other_spin), pair, one_body])


def solve(model: Any) -> ExactHubbard:
    """Return `hubbard` at a model's parameters."""
    model.require_mu()
    return hubbard(model.hopping_matrix, model.u, model.beta, model.nt, model.mu)


def _sectors(hopping: np.ndarray, u: float, beta: float, nt: int, mu: float) -> list[_Sector]:
    """Diagonalise e^{−ΔτT/2} e^{−ΔτV} e^{−ΔτT/2} for each pair of particle numbers."""
    sites = len(hopping)
    step = beta / nt
    hops = [_hops(sites, count) for count in range(sites + 1)]
    half_steps = [expm(step / 2 * np.tensordot(hopping, own)) for own in hops]
    sectors = []
    for ups, downs in product(range(sites + 1), repeat=2):
        pairs = np.einsum("iiaa,iibb->ab", hops[ups], hops[downs])
        half = np.kron(half_steps[ups], half_steps[downs])
        factors, states = np.linalg.eigh(half * np.exp(-step * u * (pairs.ravel() - pairs.min())) @ half)
        count = ups + downs
        constant = u * (pairs.min() - count / 2 + sites / 4) - mu * count
        logs = nt * np.log(factors.clip(min=1e-300)) - beta * constant
        sectors.append(_Sector(logs, states.reshape(*pairs.shape, -1), hops[ups], hops[downs]))
    return sectors


def _log_z(sectors: list[_Sector]) -> float:
    return float(logsumexp(np.concatenate([sector.logs for sector in sectors])))


def _moments(sectors: list[_Sector], log_z: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return ⟨c†_i↑ c_j↑⟩, ⟨c†_i↑ c_j↑ c†_k↓ c_l↓⟩ and ⟨n_i↑ n_j↑⟩. The same hold with the spins exchanged."""
    one_body: Any = 0
    opposite: Any = 0
    same_spin: Any = 0
    for logs, states, up, down in sectors:
        density_matrix = np.tensordot(states * np.exp(logs - log_z), states, (2, 2))
        of_up = np.einsum("abcb->ac", density_matrix)
        one_body += np.tensordot(up, of_up)
        opposite += np.einsum("ijac,abcd,klbd->ijkl", up, density_matrix, down, optimize=True)
        same_spin += np.einsum("iiaa,jjaa,aa->ij", up, up, of_up)
    return one_body, opposite, same_spin


def _hops(sites: int, count: int) -> np.ndarray:
    """Return each c†_i c_j between the states of `count` fermions, as (i, j, state, state)."""
    states = list(combinations(range(sites), count))
    hops = np.zeros((sites, sites, len(states), len(states)))
    for column, state in enumerate(states):
        for place, source in enumerate(state):
            rest = state[:place] + state[place + 1 :]
            for target in set(range(sites)) - set(rest):
                after = tuple(sorted((*rest, target)))
                hops[target, source, states.index(after), column] = (-1) ** (place + after.index(target))
    return hops
