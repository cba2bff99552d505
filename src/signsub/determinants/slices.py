"""Determinant QMC: the weight W = Π_σ det(1 + B_nt ⋯ B_1) of a two-valued field, one time slice at a time.

B_t = D_t E, where E is a step of the hopping and of μ, and the diagonal D_t holds the field. All follows from the
density matrix just after D_t: ρ = 1 − G, where G = (1 + B_t ⋯ B_1 B_nt ⋯ B_t+1)⁻¹ is the equal-time Green function.

Wrapping, B ρ B⁻¹, carries ρ to the next slice. That loses digits, so time is cut into *stretches* of a few slices,
and after each ρ is made afresh. For this, write the determinant as det(L Rᵀ), with L = [1, the later B's] and
R = [1, the earlier B's transposed]. Mixing the rows of L or of R changes it by a known factor and leaves ρ alone, so
they are kept orthonormal, and no large number arises. The *drift* is the distance between the wrapped ρ and the fresh
one, relative to its size and summed over the stretches.

`first_pass` goes backwards in time, and finds the determinants and each stretch's L. A second pass goes forwards,
either to `measure` each slice's ρ or to `sweep` the field.

Arrays hold both spins as (row, spin, column), so that one matrix product serves the two.
"""

from typing import NamedTuple

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.real_algebra import invert_banded

TOLERANCE = 1e-6  # the largest drift that a pass may have

# Given Python's own True and False, Numba would compile `_extend` once for each.
INTO_LEFT, INTO_RIGHT = np.bool_(True), np.bool_(False)


class Slices(NamedTuple):
    """What the B's are made of."""

    step: np.ndarray  # E
    step_back: np.ndarray  # E⁻¹
    factors: np.ndarray  # (state, spin): the entry that a field puts in D
    interval: int  # the most slices in a stretch


@kernel
def _orthonormalise(rows: np.ndarray, logs: np.ndarray) -> None:
    """Run Gram-Schmidt on each spin's rows, and add to `logs` the log of the factor that its determinant loses."""
    size, _, length = rows.shape
    unit = np.empty(length)
    for i in range(size):
        for spin in range(2):
            total = 0.0
            for j in range(length):
                total += rows[i, spin, j] ** 2
            scale = 1 / np.sqrt(total)
            logs[spin] -= np.log(scale)
            for j in range(length):
                unit[j] = rows[i, spin, j] = rows[i, spin, j] * scale
            for k in range(np.uint64(i + 1), np.uint64(size)):
                overlap = 0.0
                for j in range(length):
                    overlap += rows[k, spin, j] * unit[j]
                for j in range(length):
                    rows[k, spin, j] -= overlap * unit[j]


@kernel
def _extend(step: np.ndarray, rows: np.ndarray, diagonals: np.ndarray, is_left: bool, logs: np.ndarray) -> None:
    """Multiply the B's with these D's into the `rows` of L or of R, and orthonormalise those.

    L takes D and then E, from the last slice down. R takes E and then D, from the first slice up; E is symmetric.
    """
    size = len(rows)
    count = len(diagonals)
    stacked = rows.reshape(2 * size, 2 * size)  # a row for each (row, spin)
    scales = diagonals.reshape(count, 2 * size)
    product = np.empty((2 * size, size))  # the second half of each row, where the B's are
    halfway = np.empty((2 * size, size))  # that, between a slice's D and E
    before_d = (product if is_left else halfway).reshape(size, 2 * size)
    after_d = (halfway if is_left else product).reshape(size, 2 * size)

    for i in range(2 * size):
        for j in range(np.uint64(size)):
            product[i, j] = stacked[i, np.uint64(size) + j]
    for turn in range(count):
        if not is_left:
            np.dot(product, step, halfway)
        t = np.uint64(count - 1 - turn if is_left else turn)
        for i in range(size):
            for j in range(2 * size):
                after_d[i, j] = before_d[i, j] * scales[t, j]
        if is_left:
            np.dot(halfway, step, product)
    for i in range(2 * size):
        for j in range(np.uint64(size)):
            stacked[i, np.uint64(size) + j] = product[i, j]
    _orthonormalise(rows, logs)


@kernel
def _make_fresh(left: np.ndarray, right: np.ndarray, rho: np.ndarray, logs: np.ndarray) -> None:
    """Fill ρ = R₂ᵀ (L Rᵀ)⁻¹ L₂, where ₂ is the second half of each row. Add each spin's log det(L Rᵀ) to `logs`."""
    size = len(rho)
    own_left = np.empty((size, 2 * size))
    own_right = np.empty((2 * size, size))  # transposed
    block = np.empty((size, size))  # L₂, and then ρ
    overlap = np.empty((size, size))
    solved = np.empty((size, size))
    for spin in range(2):
        for i in range(size):
            for j in range(2 * size):
                own_left[i, j] = left[i, spin, j]
            for j in range(2 * size):
                own_right[j, i] = right[i, spin, j]
            for j in range(np.uint64(size)):
                block[i, j] = own_left[i, np.uint64(size) + j]
        np.dot(own_left, own_right, overlap)
        logs[spin] += invert_banded(overlap, size)
        np.dot(overlap, block, solved)
        np.dot(own_right[size:], solved, block)
        for i in range(size):
            for j in range(size):
                rho[i, spin, j] = block[i, j]


@kernel
def _refresh(wrapped: np.ndarray, fresh: np.ndarray) -> float:
    """Put the fresh ρ in place of the wrapped one, and return their distance relative to its size."""
    old = wrapped.reshape(-1)
    new = fresh.reshape(-1)
    squared_distance = 0.0
    squared_size = 1.0  # not 0, since ρ vanishes on an empty lattice
    for i in range(len(new)):
        squared_distance += (new[i] - old[i]) ** 2
        squared_size += new[i] ** 2
        old[i] = new[i]
    return np.sqrt(squared_distance / squared_size)


@kernel
def _wrap(slices: Slices, diagonal: np.ndarray, rho: np.ndarray, out: np.ndarray, work: np.ndarray) -> None:
    """Put B ρ B⁻¹ in `out`, which may be ρ. One spin's D is the other's inverse."""
    size = len(rho)
    np.dot(slices.step, rho.reshape(size, 2 * size), work[0].reshape(size, 2 * size))
    np.dot(work[0].reshape(2 * size, size), slices.step_back, work[1].reshape(2 * size, size))
    for i in range(size):
        up = diagonal[0, i]
        down = diagonal[1, i]
        for j in range(size):
            out[i, 0, j] = work[1, i, 0, j] * up * diagonal[1, j]
            out[i, 1, j] = work[1, i, 1, j] * down * diagonal[0, j]


@kernel
def _flip(states: np.ndarray, bars: np.ndarray, diagonal: np.ndarray, rho: np.ndarray, row: np.ndarray) -> None:
    """Flip each field of a slice that multiplies |W| by more than its bar, and keep D and ρ in step.

    A flip swaps the two spins' entries of D, and so multiplies each by some 1 + Δ. `row` is scratch.
    """
    size = len(rho)
    for site in range(size):
        up = diagonal[0, site]
        down = diagonal[1, site]
        changes = (down * down - 1, up * up - 1)  # each spin's Δ
        ratios = (1 + changes[0] * rho[site, 0, site], 1 + changes[1] * rho[site, 1, site])
        if abs(ratios[0] * ratios[1]) > bars[site]:
            states[site] = 1 - states[site]
            diagonal[0, site] = down
            diagonal[1, site] = up
            # The Sherman-Morrison formula.
            for spin in range(2):
                scale = changes[spin] / ratios[spin]
                for j in range(size):
                    row[spin, j] = scale * rho[site, spin, j]
            for i in range(size):
                unit = 1.0 if i == site else 0.0
                for spin in range(2):
                    green = unit - rho[i, spin, site]
                    for j in range(size):
                        rho[i, spin, j] += green * row[spin, j]


@inline
def _bounds(stretch: int, stretches: int, nt: int) -> tuple[int, int]:
    """Return a stretch's first slice, and the slice after its last."""
    return stretch * nt // stretches, (stretch + 1) * nt // stretches


@kernel
def first_pass(
    step: np.ndarray, factors: np.ndarray, interval: int, states: np.ndarray, logs: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fill `logs` with each spin's log det, for (slice, site) `states` and stretches of at most `interval` slices.

    Return what a second pass starts from: the D's as (slice, spin, site), the L's, and ρ before the first slice.
    There is an L for the start of each stretch, and a last one, [1, 1], which is also the first R.
    """
    nt, size = states.shape
    diagonals = np.empty((nt, 2, size))
    for t in range(nt):
        for site in range(size):
            diagonals[t, 0, site] = factors[states[t, site], 0]
            diagonals[t, 1, site] = factors[states[t, site], 1]

    stretches = (nt + interval - 1) // interval
    lefts = np.zeros((stretches + 1, size, 2, 2 * size))
    for i in range(size):
        for spin in range(2):
            lefts[stretches, i, spin, i] = 1
            lefts[stretches, i, spin, size + i] = 1
    logs[0] = logs[1] = 0
    for stretch in range(stretches - 1, -1, -1):
        start, stop = _bounds(stretch, stretches, nt)
        _copy(lefts[stretch + 1], lefts[stretch])
        _extend(step, lefts[stretch], diagonals[start:stop], INTO_LEFT, logs)

    rho = np.empty((size, 2, size))
    _make_fresh(lefts[0], lefts[stretches], rho, logs)
    return diagonals, lefts, rho


@inline
def _measure_once(slices: Slices, interval: int, states: np.ndarray, rhos: np.ndarray, logs: np.ndarray) -> float:
    """Do what `measure` says with this interval, whatever the drift."""
    nt, size = states.shape
    diagonals, lefts, first_rho = first_pass(slices.step, slices.factors, interval, states, logs)
    stretches = len(lefts) - 1
    right = lefts[stretches].copy()
    fresh = np.empty((size, 2, size))
    work = np.empty((2, size, 2, size))
    unused_logs = np.zeros(2, np.complex128)
    rho = first_rho
    drift = 0.0
    for stretch in range(stretches):
        start, stop = _bounds(stretch, stretches, nt)
        for t in range(start, stop):
            _wrap(slices, diagonals[t], rho, rhos[t], work)
            rho = rhos[t]
        if stop < nt:
            _extend(slices.step, right, diagonals[start:stop], INTO_RIGHT, unused_logs)
            _make_fresh(lefts[stretch + 1], right, fresh, unused_logs)
            drift += _refresh(rho, fresh)
    return drift + _refresh(rho, first_rho)  # time is a circle, so the last fresh ρ is known already


@kernel
def measure(slices: Slices, states: np.ndarray, rhos: np.ndarray, logs: np.ndarray) -> float:
    """Fill `rhos` with each slice's ρ and `logs` with each spin's log det, and return the drift.

    `states` is (slice, site). A pass that drifts too far is made again in shorter stretches.
    """
    interval = slices.interval
    while True:
        drift = _measure_once(slices, interval, states, rhos, logs)
        if drift <= TOLERANCE or interval == 1:
            return drift if np.isfinite(drift) else np.inf
        interval //= 2


@inline
def _sweep_once(slices: Slices, interval: int, states: np.ndarray, bars: np.ndarray) -> float:
    """Offer each of one walker's (slice, site) `states` its flip, and return the drift."""
    nt, size = states.shape
    unused_logs = np.zeros(2, np.complex128)
    diagonals, lefts, rho = first_pass(slices.step, slices.factors, interval, states, unused_logs)
    stretches = len(lefts) - 1
    right = lefts[stretches].copy()
    fresh = np.empty((size, 2, size))
    work = np.empty((2, size, 2, size))
    drift = 0.0
    for stretch in range(stretches):
        start, stop = _bounds(stretch, stretches, nt)
        for t in range(start, stop):
            _wrap(slices, diagonals[t], rho, rho, work)
            _flip(states[t], bars[t], diagonals[t], rho, work[0, 0])
        _extend(slices.step, right, diagonals[start:stop], INTO_RIGHT, unused_logs)
        _make_fresh(lefts[stretch + 1], right, fresh, unused_logs)
        drift += _refresh(rho, fresh)
    return drift


@inline
def _sweep_stably(slices: Slices, states: np.ndarray, bars: np.ndarray) -> float:
    """Sweep one walker, and return the drift. A sweep that drifts too far is made again in shorter stretches."""
    before = states.copy()
    interval = slices.interval
    while True:
        drift = _sweep_once(slices, interval, states, bars)
        if drift <= TOLERANCE or interval == 1:
            return drift if np.isfinite(drift) else np.inf
        interval //= 2
        _copy(before, states)


@kernel
def sweep(slices: Slices, mirrored: Slices, states: np.ndarray, bars: np.ndarray, backwards: np.ndarray) -> float:
    """Sweep each walker's (slice, site) states in place, and return the worst drift.

    The weight is the same with time reversed. So a backward sweep is a forward one with the order of both slices and
    sites reversed, and `mirrored` holds E for that order of sites. The bars are used in the order of the visits.
    """
    worst = 0.0
    for walker in range(len(states)):
        own = states[walker]
        is_backward = backwards[walker]
        if is_backward:
            _reverse(own)
        drift = _sweep_stably(mirrored if is_backward else slices, own, bars[walker])
        if is_backward:
            _reverse(own)
        worst = max(worst, drift)
    return worst


@inline
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """Do `target[:] = source`, which itself takes Numba seconds to compile."""
    source_entries = source.reshape(-1)
    target_entries = target.reshape(-1)
    for i in range(len(source_entries)):
        target_entries[i] = source_entries[i]


@kernel
def _reverse(states: np.ndarray) -> None:
    """Reverse the order of both slices and sites, in place."""
    flat = states.reshape(-1)
    for i in range(len(flat) // 2):
        flat[i], flat[-1 - i] = flat[-1 - i], flat[i]
