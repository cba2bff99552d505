"""The determinants of electrons in Hirsch's field, behind one object. `slices` explains the method and its words."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from signsub.determinants import slice_measures
from signsub.determinants.slice_measures import HALF_STEP, HALF_STEP_BACK
from signsub.determinants.slices import TOLERANCE, Slices, first_pass, measure, sweep
from signsub.determinants.two_valued import Sweep
from signsub.errors import RoundingError

GROWTH = 19.0  # the log of the factor by which rounding errors may grow before ρ is made afresh


class SliceExpansion(NamedTuple):
    """The two spins' determinants about a batch of states.

    `ends` is (batch, quantity, end, spin, field). It describes that spin's determinant with that one field set against
    the spin (end 0) or for it (end 1). The quantities, each over the determinant's present modulus, are:

        VALUE   the determinant
        SIZE    its modulus, times the Frobenius norm of ρ on the field's slice
        BY_MU   its slope in βμ
    """

    logs: np.ndarray  # (batch, spin)
    means: np.ndarray  # (batch, 3): n, n↑n↓ and the kinetic energy, per site; empty if not asked for
    ends: np.ndarray


class SliceSolver:
    """Electrons that hop with this matrix, in a field s = 2 state − 1 that enters each slice as e^{λ s (n↑ − n↓)}.

    λ is the `coupling`.
    """

    def __init__(self, hopping: np.ndarray, nt: int, time_step: float, coupling: float, mu: float) -> None:
        self.shape = nt, len(hopping)
        # μ stays out of D, so that the two values of an entry of D are each other's inverse.
        step = expm(time_step * hopping) * math.exp(time_step * mu)
        step_back = expm(-time_step * hopping) * math.exp(-time_step * mu)
        field_times_spin = np.array([[-1.0, 1.0], [1.0, -1.0]])
        factors = np.exp(coupling * field_times_spin)
        self.slices = Slices(step, step_back, factors, _interval(hopping, nt, time_step, coupling, mu))
        self.mirrored = self.slices._replace(step=np.flip(step).copy(), step_back=np.flip(step_back).copy())
        self.matrices = np.array([hopping, expm(time_step / 2 * hopping), expm(-time_step / 2 * hopping)])

    def expand(self, states: np.ndarray, quantities: int = 1, observables: bool = True) -> SliceExpansion:
        """Expand about (batch, field) states.

        One quantity is the VALUE alone. Three or more are VALUE, SIZE and BY_MU, and room for the caller's own.
        """
        batch, fields = states.shape
        logs = np.empty((batch, 2), complex)
        sums = np.zeros((batch if observables else 0, 3))
        ends = np.empty((batch, quantities, 2, 2, *self.shape))
        features = quantities > 1
        drift = slice_measures.expand(
            self.slices, self.matrices, self._by_slice(states), features, observables, logs, sums, ends
        )
        _check(drift)
        return SliceExpansion(logs, sums / fields, ends.reshape(batch, quantities, 2, 2, fields))

    def log_moduli(self, states: np.ndarray) -> np.ndarray:
        """Return log |W| alone, which takes a third of the time of `expand`."""
        logs = np.empty((len(states), 2), complex)
        for own, own_logs in zip(self._by_slice(states), logs, strict=True):
            first_pass(self.slices.step, self.slices.factors, self.slices.interval, own, own_logs)
        return logs.real.sum(1)

    def density_matrices(self, states: np.ndarray) -> np.ndarray:
        """Return ρ half a step of hopping after each D, as (batch, spin, slice, site, site)."""
        nt, size = self.shape
        found = np.empty((len(states), 2, nt, size, size))
        rhos = np.empty((nt, size, 2, size))
        unused_logs = np.empty(2, complex)
        for sample, own in enumerate(self._by_slice(states)):
            drift = measure(self.slices, own, rhos, unused_logs)
            _check(drift)
            found[sample] = self.matrices[HALF_STEP] @ rhos.transpose(2, 0, 1, 3) @ self.matrices[HALF_STEP_BACK]
        return found

    def sweeper(self, states: np.ndarray) -> Sweep:
        """Return what sweeps these (walker, field) states, in place."""
        by_slice = self._by_slice(states)

        def sweep_all(bars: np.ndarray, backwards: np.ndarray) -> None:
            drift = sweep(self.slices, self.mirrored, by_slice, bars.reshape(by_slice.shape), backwards)
            _check(drift)

        return sweep_all

    def _by_slice(self, states: np.ndarray) -> np.ndarray:
        """View (batch, field) states as (batch, slice, site)."""
        return states.reshape(-1, *self.shape)


def _interval(hopping: np.ndarray, nt: int, time_step: float, coupling: float, mu: float) -> int:
    """Return how many slices ρ can be wrapped through before it must be made afresh."""
    # Each slice multiplies rounding errors by about the ratio of B's largest scale to its smallest.
    bandwidth = np.ptp(np.linalg.eigvalsh(hopping))
    growth = time_step * bandwidth + 2 * coupling * math.tanh(coupling)
    # μ multiplies all scales alike and so costs no digits, but e^{Δτμ} must not overflow within a stretch.
    overflow = time_step * abs(mu) / 10
    return int(np.clip(GROWTH / max(growth, overflow, 1e-3), 1, nt))


def _check(drift: float) -> None:
    if drift > TOLERANCE:
        raise RoundingError(
            f"rounding moves the Green function by {drift:.1g} of its size within one time slice, where "
            f"{TOLERANCE:g} is allowed. Raise nt, so that a slice spans a smaller range of scales"
        )
