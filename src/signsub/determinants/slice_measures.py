"""What is read off each slice's ρ: the observables, and each determinant at both values of each field.

A flip on site i multiplies an entry of D by 1 + Δ. That multiplies the determinant by q = 1 + Δ ρ_ii, and changes qρ
by a matrix of rank one. A field's two values are its *ends*: end 0 is against the determinant's spin, and end 1 is
for it. So a field stands at end `state ^ spin`, where spin 0 is up.
"""

import numpy as np

from signsub.compiled import kernel
from signsub.determinants.slices import Slices, measure

VALUE, SIZE, BY_MU = range(3)  # the quantities at each end, which `SliceExpansion` describes
HOPPING, HALF_STEP, HALF_STEP_BACK = range(3)  # the `matrices`: t_ij, √E and 1/√E, the last two without μ


@kernel
def _add_observables(matrices: np.ndarray, rho: np.ndarray, work: np.ndarray, sums: np.ndarray) -> None:
    """Add Σn, Σn↑n↓ and the kinetic energy, half a step of hopping after D, where the Trotter split is symmetric."""
    size = len(rho)
    np.dot(matrices[HALF_STEP], rho.reshape(size, 2 * size), work.reshape(size, 2 * size))
    for i in range(size):
        up = down = kinetic = 0.0
        for j in range(size):
            up += work[i, 0, j] * matrices[HALF_STEP_BACK, i, j]
            down += work[i, 1, j] * matrices[HALF_STEP_BACK, i, j]
            kinetic -= (rho[i, 0, j] + rho[i, 1, j]) * matrices[HOPPING, i, j]  # the hopping commutes with E
        sums[0] += up + down
        sums[1] += up * down
        sums[2] += kinetic


@kernel
def _fill_values(
    changes: np.ndarray, states: np.ndarray, rhos: np.ndarray, signs: np.ndarray, values: np.ndarray
) -> None:
    """Fill each determinant at both ends of each field, over its present modulus."""
    nt, size = states.shape
    for spin in range(2):
        for t in range(nt):
            for site in range(size):
                state = states[t, site]
                here = state ^ spin
                ratio = 1 + changes[state, spin] * rhos[t, site, spin, site]
                values[here, spin, t, site] = signs[spin]
                values[1 - here, spin, t, site] = signs[spin] * ratio


@kernel
def _fill_features(
    changes: np.ndarray, roots: np.ndarray, states: np.ndarray, rhos: np.ndarray, signs: np.ndarray, ends: np.ndarray
) -> None:
    """Fill the sizes and the slopes in μ. ρ is taken in the middle of D, where time's two directions are alike."""
    nt, size = states.shape
    rho = np.empty((size, size))
    transposed = np.empty((size, size))
    gram = np.empty((size, size))  # ρρᵀ
    root = np.empty(size)  # √D
    for t in range(nt):
        for spin in range(2):
            for i in range(size):
                root[i] = roots[states[t, i], spin]
            for i in range(size):
                for j in range(size):
                    # The other state's entry of D is this one's inverse.
                    rho[i, j] = rhos[t, i, spin, j] * root[j] * roots[1 - states[t, i], spin]
            for i in range(size):
                for j in range(size):
                    transposed[i, j] = rho[j, i]
            np.dot(rho, transposed, gram)
            particles = 0.0  # tr ρ, which is the slope of log det in βμ
            square = 0.0  # |ρ|², summed over all entries
            for i in range(size):
                particles += rho[i, i]
                square += gram[i, i]

            for i in range(size):
                column_square = 0.0  # (ρᵀρ)_ii
                there_and_back = 0.0  # (ρρ)_ii
                overlap = 0.0  # (ρρᵀρ)_ii
                for j in range(size):
                    column_square += transposed[i, j] ** 2
                    there_and_back += transposed[i, j] * rho[i, j]
                    overlap += transposed[i, j] * gram[i, j]
                here = states[t, i] ^ spin
                change = changes[states[t, i], spin]
                own = rho[i, i]
                row_square = gram[i, i]

                # After the flip, qρ has this square and this trace.
                ratio = 1 + change * own
                flipped_square = ratio * (ratio * square - 2 * change * overlap)
                flipped_square += change * (
                    column_square + row_square + change * (column_square * row_square + own * own)
                )
                flipped_particles = ratio * particles + change * (own - there_and_back)

                ends[SIZE, here, spin, t, i] = np.sqrt(square)
                ends[SIZE, 1 - here, spin, t, i] = np.sqrt(abs(flipped_square))
                ends[BY_MU, here, spin, t, i] = signs[spin] * particles
                ends[BY_MU, 1 - here, spin, t, i] = signs[spin] * flipped_particles


@kernel
def expand(
    slices: Slices,
    matrices: np.ndarray,
    states: np.ndarray,
    features: bool,
    observables: bool,
    logs: np.ndarray,
    sums: np.ndarray,
    ends: np.ndarray,
) -> float:
    """Fill each sample's `logs` and the VALUE of its `ends`, and return the worst drift of ρ.

    With `features`, fill SIZE and BY_MU too. With `observables`, add each slice's to the sample's `sums`.
    """
    batch, nt, size = states.shape
    changes = np.empty((2, 2))  # Δ of a flip from each (state, spin)
    roots = np.empty((2, 2))
    for state in range(2):
        for spin in range(2):
            changes[state, spin] = slices.factors[1 - state, spin] / slices.factors[state, spin] - 1
            roots[state, spin] = np.sqrt(slices.factors[state, spin])

    rhos = np.empty((nt, size, 2, size))
    work = np.empty((size, 2, size))
    signs = np.empty(2)
    worst = 0.0
    for sample in range(batch):
        drift = measure(slices, states[sample], rhos, logs[sample])
        worst = max(worst, drift)
        for spin in range(2):
            signs[spin] = np.cos(logs[sample, spin].imag)
        _fill_values(changes, states[sample], rhos, signs, ends[sample, VALUE])
        if features:
            _fill_features(changes, roots, states[sample], rhos, signs, ends[sample])
        if observables:
            for t in range(nt):
                _add_observables(matrices, rhos[t], work, sums[sample])
    return worst
