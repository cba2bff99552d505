"""The compiled sweep of a real staggered matrix whose links have two values each.

The links at an even site x change only row x of B and column x of C. That multiplies det K by

    R = (1 + Δb·g)(1 + h·Δc) − W_xx Δbᵀ Q Δc,    g = −CW e_x,  h = −e_xᵀ WB,  Q = 1 + CWB,

on the odd sites round x, and changes W by rank 2. R is the only divisor, so no step loses digits that the
determinant does not. The changes wait in `left` and `right`, W + leftᵀ right, until they fill a matrix product.
"""

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.even_odd import Geometry, assemble
from signsub.determinants.real_algebra import add_products, invert_banded

DRIFT = 1e-9  # of M W v from v, a site, past which W is computed afresh


@inline
def _drift(inverse: np.ndarray, lattice: Geometry, mass: float, b: np.ndarray, c: np.ndarray) -> float:
    """Return the summed size of M W v − v, for one fixed v that has no pattern."""
    size = len(inverse)
    probe, image = np.empty(size), np.empty(size)
    for i in range(size):
        probe[i] = (i * i * 0.6180339887) % 1 + 0.5
    for i in range(size):
        total = 0.0
        for j in range(size):
            total += inverse[i, j] * probe[j]
        image[i] = total
    probe -= mass * mass * image
    for site in range(size):
        total = 0.0
        for j in range(len(lattice.slots)):
            total += c[lattice.at_odd[site, j]] * image[lattice.even[lattice.at_odd[site, j]]]
        for j in range(len(lattice.slots)):
            probe[lattice.even[lattice.at_odd[site, j]]] += b[lattice.at_odd[site, j]] * total
    return np.abs(probe).sum()


@inline
def _surround(lattice: Geometry, site: int, b: np.ndarray, c: np.ndarray, ends: np.ndarray, hops: np.ndarray) -> None:
    """Fill `ends` with the even sites round each odd neighbour of the site, and `hops` with their c and b."""
    for j in range(len(lattice.slots)):
        odd = lattice.odd[lattice.at_even[site, j]]
        for a in range(len(lattice.slots)):
            link = lattice.at_odd[odd, a]
            ends[j, a], hops[0, j, a], hops[1, j, a] = lattice.even[link], c[link], b[link]


@inline
def _project(lattice: Geometry, vector: np.ndarray, ends: np.ndarray, hops: np.ndarray, j: int) -> float:
    total = 0.0
    for a in range(len(lattice.slots)):
        total += hops[j, a] * vector[ends[j, a]]
    return total


@inline
def _local(
    lattice: Geometry,
    site: int,
    inverse: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    ends: np.ndarray,
    hops: np.ndarray,
    edges: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` with [[Q, −g], [−h, W_xx]], and `edges` with the waiting vectors' parts in it."""
    own = len(lattice.slots)
    out[own, own] = inverse[site, site]
    for j in range(len(lattice.slots)):
        out[own, j], out[j, own] = _project(lattice, inverse[site], ends, hops[1], j), 0
        for k in range(len(lattice.slots)):
            out[j, k] = lattice.odd[lattice.at_even[site, j]] == lattice.odd[lattice.at_even[site, k]]
        for a in range(len(lattice.slots)):
            row, hop = inverse[ends[j, a]], hops[0, j, a]
            out[j, own] += hop * row[site]
            for k in range(len(lattice.slots)):
                out[j, k] += hop * _project(lattice, row, ends, hops[1], k)
    for side, vectors in enumerate((left, right)):
        for r in range(len(vectors)):
            edges[side, r, own] = vectors[r, site]
            for j in range(len(lattice.slots)):
                edges[side, r, j] = _project(lattice, vectors[r], ends, hops[side], j)
    for r in range(len(left)):
        for j in range(len(lattice.slots) + 1):
            for k in range(len(lattice.slots) + 1):
                out[j, k] += edges[0, r, j] * edges[1, r, k]


@inline
def _core(lattice: Geometry, local: np.ndarray, steps: np.ndarray) -> tuple[float, float, float, float]:
    """Return 1 + Δb·g, 1 + h·Δc, Δbᵀ Q Δc and W_xx."""
    own, with_b, with_c, both = len(lattice.slots), 1.0, 1.0, 0.0
    for j in range(len(lattice.slots)):
        with_b -= steps[0, j] * local[j, own]
        with_c -= steps[1, j] * local[own, j]
        for k in range(len(lattice.slots)):
            both += steps[0, j] * local[j, k] * steps[1, k]
    return with_b, with_c, both, local[own, own]


@inline
def _flip(
    lattice: Geometry,
    site: int,
    values: np.ndarray,
    state: np.ndarray,
    bars: np.ndarray,
    backwards: bool,
    local: np.ndarray,
    b: np.ndarray,
    c: np.ndarray,
    steps: np.ndarray,
) -> bool:
    """Offer each link of the site its flip. Fill `steps` with Δb and Δc, and return whether any was taken."""
    steps[:], present, moved = 0, 1.0, False
    for place in range(len(lattice.slots)):
        j = len(lattice.slots) - 1 - place if backwards else place
        link = lattice.at_even[site, j]
        new_b, new_c = values[link, 1 - state[link], 0], values[link, 1 - state[link], 1]
        steps[0, j], steps[1, j] = new_b - b[link], new_c - c[link]
        with_b, with_c, both, diagonal = _core(lattice, local, steps)
        proposed = abs(with_b * with_c - both * diagonal)
        if proposed > present * bars[link]:
            present, moved, b[link], c[link], state[link] = proposed, True, new_b, new_c, 1 - state[link]
        else:
            steps[0, j], steps[1, j] = 0, 0
    return moved


@inline
def _add_change(
    lattice: Geometry,
    site: int,
    inverse: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    waiting: int,
    ends: np.ndarray,
    hops: np.ndarray,
    edges: np.ndarray,
    local: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Put the site's change of W into the next two rows of `left` and `right`."""
    size, own = len(inverse), len(lattice.slots)
    column, far_column, row, far_row = left[waiting], left[waiting + 1], right[waiting], right[waiting + 1]
    for i in range(size):
        column[i], far_column[i] = inverse[i, site], 0
    for i in range(size):
        row[i], far_row[i] = inverse[site, i], 0
    for j in range(len(lattice.slots)):
        if steps[0, j] or steps[1, j]:
            for i in range(size):
                far_column[i] += steps[1, j] * _project(lattice, inverse[i], ends, hops[1], j)
            for a in range(len(lattice.slots)):
                source, factor = inverse[ends[j, a]], steps[0, j] * hops[0, j, a]
                for i in range(size):
                    far_row[i] += factor * source[i]
    for side, vectors in enumerate((right, left)):
        near, far = vectors[waiting], vectors[waiting + 1]
        for r in range(0, waiting, 2):
            one, other, p, q, s, t = vectors[r], vectors[r + 1], edges[side, r, own], edges[side, r + 1, own], 0.0, 0.0
            for j in range(len(lattice.slots)):
                s, t = s + steps[side, j] * edges[side, r, j], t + steps[side, j] * edges[side, r + 1, j]
            for i in range(size):
                near[i] += p * one[i] + q * other[i]
                far[i] += s * one[i] + t * other[i]
    with_b, with_c, both, diagonal = _core(lattice, local, steps)
    scale = 1 / (with_b * with_c - both * diagonal)
    for i in range(size):
        row[i], far_row[i] = (
            scale * (both * row[i] + with_c * far_row[i]),
            scale * (with_b * row[i] + diagonal * far_row[i]),
        )


@kernel
def sweep_flips(
    lattice: Geometry,
    mass: float,
    band: int,
    values: np.ndarray,
    inverses: np.ndarray,
    states: np.ndarray,
    bars: np.ndarray,
    backwards: np.ndarray,
    delay: int,
) -> None:
    """Flip each link whose |R| passes its bar, in place. `values` holds b and c for each (link, state).

    `inverses` is each walker's W from the last sweep, or anything else.
    """
    (walkers, links), (_, size, length), slots = states.shape, inverses.shape, len(lattice.slots)
    b, c, left, right = np.empty(links), np.empty(links), np.empty((delay, length)), np.empty((delay, length))
    ends, hops = np.empty((slots, slots), np.uint64), np.empty((2, slots, slots))
    local, edges, steps = np.empty((slots + 1, slots + 1)), np.empty((2, delay, slots + 1)), np.empty((2, slots))
    for walker in range(walkers):
        inverse, state, waiting = inverses[walker], states[walker], 0
        for link in range(links):
            b[link], c[link] = values[link, state[link], 0], values[link, state[link], 1]
        if not _drift(inverse, lattice, mass, b, c) < DRIFT * size:
            assemble(inverse, lattice, mass, b, c)
            invert_banded(inverse, band)
        for turn in range(size):
            site = np.uint64(size - 1 - turn if backwards[walker] else turn)
            _surround(lattice, site, b, c, ends, hops)
            _local(lattice, site, inverse, left[:waiting], right[:waiting], ends, hops, edges, local)
            if _flip(lattice, site, values, state, bars[walker], backwards[walker], local, b, c, steps):
                _add_change(lattice, site, inverse, left, right, waiting, ends, hops, edges, local, steps)
                waiting += 2
            if waiting == delay or (waiting and turn == size - 1):
                add_products(inverse, left[:waiting], right[:waiting], size, size)
                waiting = 0
