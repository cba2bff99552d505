"""The compiled sweep of a staggered matrix.

The 2d links at an even site x fill only row x and column x of the even-odd matrix M. So det M is a constant times
s = m² − Σ b_j T_jk c_k, where the 2d × 2d matrix T = 1 + C W' B comes from W', the inverse of M without that row and
column. Hits on those links then cost O(1) each, and W = M⁻¹ needs one rank-2 update a site.
"""

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.algebra import invert, norm, reciprocal
from signsub.determinants.even_odd import Geometry, assemble, hops
from signsub.determinants.solver import Links


@inline
def _cavity(
    inverse: np.ndarray, lattice: Geometry, site: int, b: np.ndarray, c: np.ndarray, out: np.ndarray, edge: np.ndarray
) -> None:
    """Fill `out` with T, using W' = W − W[:, x] W[x, :] / W[x, x]; `edge` is scratch."""
    scale = reciprocal(inverse[site, site])
    for j in range(len(lattice.slots)):
        own, into, out_of = lattice.at_even[site, j], 0j, 0j
        for a in range(len(lattice.slots) - 1):
            link = lattice.onward[own, a]
            into += c[link] * inverse[lattice.even[link], site]
            out_of += inverse[site, lattice.even[link]] * b[link]
        edge[0, j], edge[1, j] = into * scale, out_of
    for k in range(len(lattice.slots)):
        right = lattice.at_even[site, k]
        for j in range(len(lattice.slots)):
            left = lattice.at_even[site, j]
            total = (1.0 if lattice.odd[left] == lattice.odd[right] else 0.0) - edge[0, j] * edge[1, k]
            for a in range(len(lattice.slots) - 1):
                link, inner = lattice.onward[left, a], 0j
                for other in range(len(lattice.slots) - 1):
                    onward = lattice.onward[right, other]
                    inner += inverse[lattice.even[link], lattice.even[onward]] * b[onward]
                total += c[link] * inner
            out[j, k] = total


@inline
def _replace_site(
    inverse: np.ndarray, lattice: Geometry, site: int, b: np.ndarray, c: np.ndarray, schur: complex, work: np.ndarray
) -> None:
    """Set W = W' + (e_x − W'u)(e_x − vW')/s, for the new column u and row v of M."""
    size, flat, flat_work = len(inverse), inverse.view(np.float64), work.view(np.float64)
    old_row, new_row, new_column = work[0], work[2], work[4]
    new_row[:], new_column[:] = 0, 0
    # Two of the site's links at a time, which halves the passes over the new row and column.
    for j in range(0, len(lattice.slots), 2):
        one, other = lattice.at_even[site, j], lattice.at_even[site, j + 1]
        for a in range(len(lattice.slots) - 1):
            first, second = lattice.onward[one, a], lattice.onward[other, a]
            x, y = lattice.even[first], lattice.even[second]
            p, q = b[one] * c[first], b[other] * c[second]
            for i in range(size):
                new_row[i] += p * inverse[x, i] + q * inverse[y, i]
            p, q = c[one] * b[first], c[other] * b[second]
            for i in range(size):
                new_column[i] += p * inverse[i, x] + q * inverse[i, y]
    scale, gain = reciprocal(inverse[site, site]), reciprocal(schur)
    row_overlap, column_overlap = new_row[site], new_column[site] * scale
    for i in range(size):
        old_row[i] = inverse[site, i] * scale
        new_row[i] -= row_overlap * old_row[i]
        new_column[i] -= inverse[i, site] * column_overlap
    new_row[site], new_column[site] = 1, 1
    for i in range(size):
        work[1, i], work[3, i] = complex(-old_row[i].imag, old_row[i].real), complex(-new_row[i].imag, new_row[i].real)
    for i in range(size):
        old, new = inverse[i, site], new_column[i] * gain
        for j in range(2 * size):
            added = new.real * flat_work[2, j] + new.imag * flat_work[3, j]
            flat[i, j] += added - old.real * flat_work[0, j] - old.imag * flat_work[1, j]


@kernel
def sweep_sites(
    lattice: Geometry, mass: float, state: Links, proposals: Links, thresholds: np.ndarray, backwards: np.ndarray
) -> None:
    """Make the sweep that `Solver.sweep` describes."""
    (angles, factors, weights), (new_angles, new_factors, new_weights) = state, proposals
    walkers, hits, links = new_angles.shape
    size, slots = len(lattice.at_even), len(lattice.slots)
    b, c = np.empty(links, np.complex128), np.empty(links, np.complex128)
    inverse, work = np.empty((size, size), np.complex128), np.empty((5, size), np.complex128)
    cavity, edge = np.empty((slots, slots), np.complex128), np.empty((2, slots), np.complex128)
    for walker in range(walkers):
        for link in range(links):
            b[link], c[link] = hops(lattice.amplitude[link], lattice.direction[link], factors[walker, link])
        assemble(inverse, lattice, mass, b, c)
        invert(inverse)
        for turn in range(size):
            site = np.uint64(size - 1 - turn if backwards[walker] else turn)
            _cavity(inverse, lattice, site, b, c, cavity, edge)
            schur = complex(mass * mass)
            for j in range(len(lattice.slots)):
                for k in range(len(lattice.slots)):
                    schur -= b[lattice.at_even[site, j]] * cavity[j, k] * c[lattice.at_even[site, k]]
            for place in range(len(lattice.slots)):
                j = len(lattice.slots) - 1 - place if backwards[walker] else place
                link, with_b, with_c = lattice.at_even[site, j], 0j, 0j
                for k in range(len(lattice.slots)):
                    if k != j:
                        with_b += cavity[j, k] * c[lattice.at_even[site, k]]
                        with_c += b[lattice.at_even[site, k]] * cavity[k, j]
                for hit in range(hits):
                    new_b, new_c = hops(
                        lattice.amplitude[link], lattice.direction[link], new_factors[walker, hit, link]
                    )
                    proposed = schur - (new_b - b[link]) * with_b - (new_c - c[link]) * with_c
                    bar, weight = thresholds[walker, hit, link] * weights[walker, link], new_weights[walker, hit, link]
                    if norm(proposed) * weight * weight > norm(schur) * bar * bar:
                        schur, b[link], c[link] = proposed, new_b, new_c
                        angles[walker, link], weights[walker, link] = new_angles[walker, hit, link], weight
                        factors[walker, link] = new_factors[walker, hit, link]
            if turn < size - 1:
                _replace_site(inverse, lattice, site, b, c, schur, work)
