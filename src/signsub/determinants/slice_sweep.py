"""A sweep of flips through the slices. `slices` explains the method and its words.

Each flip adds a matrix of rank one to ρ. These updates are *delayed*: a flip needs only one row and one column of ρ, so
several are collected, and then added in one matrix product.
"""

from typing import NamedTuple

import numpy as np

from signsub.compiled import inline, lean_kernel
from signsub.determinants.slice_carry import Carried, end_sweep, start_sweep
from signsub.determinants.slice_ends import change_of_flip
from signsub.determinants.slice_meter import Meter, Readings, measure_slice
from signsub.determinants.slices import TOLERANCE, Room, Slices, bounds, refresh, signs_in, wrap
from signsub.determinants.small_matrices import ADD, multiply
from signsub.vectors import LANES, aligned_zeros, entry, load, shaped, store

MOST_DELAYED = 16


class Delayed(NamedTuple):
    """The updates that ρ still lacks: for each spin, the sum of `columns[k]` times `rows[k]`."""

    columns: np.ndarray  # (spin, update, site)
    rows: np.ndarray
    occupations: np.ndarray  # (spin, site): ρ's diagonal, with those updates


def delayed_for(size: int) -> Delayed:
    """Return the arrays for so many sites."""
    return Delayed(aligned_zeros(2, MOST_DELAYED, size), aligned_zeros(2, MOST_DELAYED, size), aligned_zeros(2, size))


@inline
def _delay(rho: np.ndarray, spin: int, site: int, scale: float, delayed: Delayed, count: int) -> None:
    """Note one more update, (1 − ρ)[:, site] × scale × ρ[site, :], which is the Sherman-Morrison formula."""
    columns, rows, occupations = delayed
    size = rho.shape[1]
    new_column = columns[spin, count]
    for i in range(size):
        new_column[i] = (i == site) - entry(rho, (spin, i, site))
    for j in range(0, size, LANES):
        column = load(columns, (spin, count, j))
        row = load(rho, (spin, site, j))
        for k in range(count):
            column -= entry(rows, (spin, k, site)) * load(columns, (spin, k, j))
            row += entry(columns, (spin, k, site)) * load(rows, (spin, k, j))
        row *= scale
        store(columns, (spin, count, j), column)
        store(rows, (spin, count, j), row)
        store(occupations, (spin, j), load(occupations, (spin, j)) + column * row)


@inline
def _catch_up(rho: np.ndarray, delayed: Delayed, count: int) -> None:
    """Add the first so many updates to ρ."""
    size = rho.shape[1]
    for spin in range(2):
        columns = shaped(delayed.columns[spin], (count, size))
        rows = shaped(delayed.rows[spin], (1, count, size))
        multiply(columns.T, rows, shaped(rho[spin], (1, size, size)), ADD)


@inline
def _flip(
    states: np.ndarray,
    bars: np.ndarray,
    is_backward: bool,
    diagonal: np.ndarray,
    rho: np.ndarray,
    signs: tuple,
    delayed: Delayed,
) -> tuple:
    """Flip each field of a slice that multiplies |W| by more than its bar. Keep D, ρ and the signs in step."""
    size = len(states)
    up_sign, down_sign = signs
    for spin in range(2):
        for site in range(size):
            delayed.occupations[spin, site] = rho[spin, site, site]
    count = 0
    for visit in range(size):
        site = size - 1 - visit if is_backward else visit
        changes = (change_of_flip(diagonal, 0, site), change_of_flip(diagonal, 1, site))
        up_ratio = 1 + changes[0] * entry(delayed.occupations, (0, site))
        down_ratio = 1 + changes[1] * entry(delayed.occupations, (1, site))
        if abs(up_ratio * down_ratio) > bars[visit]:
            states[site] = 1 - states[site]
            diagonal[0, site], diagonal[1, site] = diagonal[1, site], diagonal[0, site]
            up_sign *= np.sign(up_ratio)
            down_sign *= np.sign(down_ratio)
            scales = (changes[0] / up_ratio, changes[1] / down_ratio)
            for spin in range(2):
                _delay(rho, spin, site, scales[spin], delayed, count)
            count += 1
        if count == MOST_DELAYED or visit == size - 1:
            _catch_up(rho, delayed, count)
            count = 0
    return up_sign, down_sign


@inline
def _reverse_time(states: np.ndarray) -> None:
    nt, size = states.shape
    for t in range(nt // 2):
        for site in range(size):
            states[t, site], states[nt - 1 - t, site] = states[nt - 1 - t, site], states[t, site]


@lean_kernel
def sweep(
    slices: Slices,
    all_states: np.ndarray,
    bars: np.ndarray,
    backwards: np.ndarray,
    room: Room,
    delayed: Delayed,
    carried: Carried,
    meter: Meter,
    readings: Readings,
    drifts: np.ndarray,
) -> None:
    """Sweep each walker's (slice, site) states in place, add to its readings, and fill its drift.

    The weight and the observables are the same with time reversed. So a backward sweep is a forward one through the
    reversed slices, with the sites in falling order. The bars are used in the order of the visits.

    Most of its steps are `inline`. To hand their many arrays over in calls would slow 4×4 by a sixth.
    """
    for walker in range(len(all_states)):
        states = all_states[walker]
        is_backward = backwards[walker]
        if is_backward:
            _reverse_time(states)
        start_sweep(slices, states, is_backward, room, carried, walker)
        signs = signs_in(room)
        drifts[walker] = 0
        for stretch in range(len(room.lefts) - 1):
            start, stop = bounds(stretch, room)
            for t in range(start, stop):
                diagonal = room.diagonals[t]
                wrap(slices.step, slices.step_back, diagonal, room.rho, room.work)
                measure_slice(meter, states, t, diagonal, room.rho, signs, readings, walker, room.work)
                signs = _flip(states[t], bars[walker, t], is_backward, diagonal, room.rho, signs, delayed)
            drifts[walker] += refresh(slices.step, stretch, room)
        end_sweep(is_backward, drifts[walker] <= TOLERANCE, room, carried, walker)
        if is_backward:
            _reverse_time(states)
