"""The flips of one slice's fields. `slices` explains the method and its words.

Each flip adds a matrix of rank one to ρ. To decide on the flips of a few sites, a *patch*, it is enough to update ρ
between those sites. The updates of the rest are delayed until the patch is done, and then made in one matrix product.
"""

from typing import NamedTuple

import numpy as np

from signsub.compiled import inline
from signsub.determinants.slice_ends import change_of_flip
from signsub.determinants.small_matrices import ADD, multiply, product
from signsub.vectors import LANES, aligned_zeros, entry, load, shaped, store

PATCH = 16  # sites; a multiple of LANES


class Patch(NamedTuple):
    """The arrays that the flips work in."""

    rho: np.ndarray  # (spin, PATCH, PATCH): between the patch's sites, and up to date
    flipped: np.ndarray  # the sites whose flips the whole ρ still lacks
    work: np.ndarray  # four of (PATCH, site)


def patch_for(size: int) -> Patch:
    """Return the arrays for so many sites."""
    return Patch(aligned_zeros(2, PATCH, PATCH), np.zeros(PATCH, np.int64), aligned_zeros(4, PATCH, max(size, PATCH)))


@inline
def flip_slice(
    states: np.ndarray,
    bars: np.ndarray,
    is_backward: bool,
    diagonal: np.ndarray,
    rho: np.ndarray,
    signs: tuple,
    patch: Patch,
) -> tuple:
    """Flip each field of a slice that multiplies |W| by more than its bar. Keep D, ρ and the signs in step."""
    size = len(states)
    up_sign, down_sign = signs
    local = shaped(patch.rho, (2, PATCH, PATCH))  # tells the compiler its shape
    for first in range(0, size, PATCH):
        width = min(PATCH, size - first)
        lowest = size - first - width if is_backward else first
        _cut_out(rho, lowest, width, local)
        count = 0
        for visit in range(first, first + width):
            site = size - 1 - visit if is_backward else visit
            place = site - lowest
            up_change = change_of_flip(diagonal, 0, site)
            down_change = change_of_flip(diagonal, 1, site)
            up_ratio = 1 + up_change * entry(local, (0, place, place))
            down_ratio = 1 + down_change * entry(local, (1, place, place))
            if abs(up_ratio * down_ratio) > bars[visit]:
                states[site] = 1 - states[site]
                diagonal[0, site], diagonal[1, site] = diagonal[1, site], diagonal[0, site]
                up_sign *= np.sign(up_ratio)
                down_sign *= np.sign(down_ratio)
                _update(local, 0, place, width, up_change / up_ratio)
                _update(local, 1, place, width, down_change / down_ratio)
                patch.flipped[count] = site
                count += 1
        if width == size:
            _put_back(local, rho)
        else:
            for spin in range(2):
                _catch_up(rho, spin, diagonal, lowest, count, patch)
    return up_sign, down_sign


@inline
def _cut_out(rho: np.ndarray, lowest: int, width: int, local: np.ndarray) -> None:
    for spin in range(2):
        for i in range(width):
            for j in range(0, PATCH, LANES):
                store(local, (spin, i, j), load(rho, (spin, lowest + i, lowest + j)))


@inline
def _put_back(local: np.ndarray, rho: np.ndarray) -> None:
    size = rho.shape[1]
    for spin in range(2):
        for i in range(size):
            for j in range(0, size, LANES):
                store(rho, (spin, i, j), load(local, (spin, i, j)))


@inline
def _update(local: np.ndarray, spin: int, place: int, width: int, scale: float) -> None:
    """Add (1 − ρ)[:, place] × scale × ρ[place, :], which is the Sherman-Morrison formula."""
    for turn in range(0, PATCH, LANES):
        j = (place // LANES * LANES + LANES + turn) % PATCH  # the column at `place` changes last, as all need it
        row = scale * load(local, (spin, place, j))
        for i in range(width):
            store(local, (spin, i, j), load(local, (spin, i, j)) - entry(local, (spin, i, place)) * row)
        store(local, (spin, place, j), load(local, (spin, place, j)) + row)


@inline
def _catch_up(rho: np.ndarray, spin: int, diagonal: np.ndarray, lowest: int, count: int, patch: Patch) -> None:
    """Add (1 − ρ)[:, flipped] M ρ[flipped, :] to one spin's ρ, which is the Woodbury formula.

    The flips have multiplied D by 1 + Δ, and M = (1 + Δ ρ)⁻¹ Δ among their sites. That needs no inverse, since the
    patch has the new ρ′: M = (1 − Δ/(1 + Δ) ρ′) Δ.
    """
    size = rho.shape[1]
    middle = shaped(patch.work[0], (count, count))
    columns = shaped(patch.work[1], (size, count))
    rows = shaped(patch.work[2], (count, size))
    mixed_rows = shaped(patch.work[3], (count, size))
    for a in range(count):
        site = patch.flipped[a]
        back = change_of_flip(diagonal, spin, site)  # −Δ/(1 + Δ)
        for b in range(count):
            other = entry(patch.flipped, (b,))
            change = change_of_flip(diagonal, 1 - spin, other)  # Δ, as this spin had the other's D before
            middle[a, b] = ((a == b) + back * entry(patch.rho, (spin, site - lowest, other - lowest))) * change
        for j in range(0, size, LANES):
            store(rows, (a, j), load(rho, (spin, site, j)))
    for i in range(size):
        for b in range(count):
            columns[i, b] = -entry(rho, (spin, i, entry(patch.flipped, (b,))))
    for b in range(count):
        columns[patch.flipped[b], b] += 1
    product(middle, rows, mixed_rows)
    multiply(columns, shaped(mixed_rows, (1, count, size)), shaped(rho[spin], (1, size, size)), ADD)
