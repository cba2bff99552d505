"""The compiled sweep of a staggered matrix, in the notation of `even_odd`.

The 2d links at an even site x fill only row x and column x of M. So det M is a constant times the Schur complement
s = m² − Σ b_j T_jk c_k. The 2d × 2d *cavity* matrix T = 1 + C W' B comes from W', the inverse of M without that row
and column. Hits on those links then cost O(1) each, and W = M⁻¹ needs one rank-2 update a site.
"""

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.algebra import invert, norm, reciprocal, times_i
from signsub.determinants.even_odd import Geometry, assemble, hops
from signsub.determinants.solver import Links

# The rows of the scratch array of `_replace_site`.
WORK_ROWS = 5
OLD_ROW, I_OLD_ROW, NEW_ROW, I_NEW_ROW, NEW_COLUMN = range(WORK_ROWS)


@inline
def _cavity(
    geometry: Geometry, site: int, inverse: np.ndarray, b: np.ndarray, c: np.ndarray, out: np.ndarray, edge: np.ndarray
) -> None:
    """Fill `out` with T, using W' = W − W[:, x] W[x, :] / W[x, x]; `edge` is scratch."""
    slots = len(geometry.slots)
    scale = reciprocal(inverse[site, site])
    for j in range(slots):
        own = geometry.at_even[site, j]
        cw = wb = 0j
        for a in range(slots - 1):
            link = geometry.onward[own, a]
            cw += c[link] * inverse[geometry.even[link], site]
            wb += inverse[site, geometry.even[link]] * b[link]
        edge[0, j] = cw * scale
        edge[1, j] = wb
    for k in range(slots):
        right = geometry.at_even[site, k]
        for j in range(slots):
            left = geometry.at_even[site, j]
            unit = 1.0 if geometry.odd[left] == geometry.odd[right] else 0.0  # on a side of 2, links share both ends
            total = unit - edge[0, j] * edge[1, k]
            for a in range(slots - 1):
                link = geometry.onward[left, a]
                inner = 0j
                for other in range(slots - 1):
                    onward = geometry.onward[right, other]
                    inner += inverse[geometry.even[link], geometry.even[onward]] * b[onward]
                total += c[link] * inner
            out[j, k] = total


@inline
def _replace_site(
    geometry: Geometry, site: int, inverse: np.ndarray, b: np.ndarray, c: np.ndarray, schur: complex, work: np.ndarray
) -> None:
    """Set W = W' + (e_x − W'u)(e_x − vW')/s, for the new column u and row v of M; `work` is scratch."""
    size = len(inverse)
    slots = len(geometry.slots)
    real_inverse = inverse.view(np.float64)
    real_work = work.view(np.float64)
    old_row = work[OLD_ROW]
    new_row = work[NEW_ROW]
    new_column = work[NEW_COLUMN]

    # Find −vW and −Wu. Taking two of the site's links at a time halves the passes over them.
    new_row[:] = 0
    new_column[:] = 0
    for j in range(0, slots, 2):
        link_1 = geometry.at_even[site, j]
        link_2 = geometry.at_even[site, j + 1]
        for a in range(slots - 1):
            onward_1 = geometry.onward[link_1, a]
            onward_2 = geometry.onward[link_2, a]
            end_1 = geometry.even[onward_1]
            end_2 = geometry.even[onward_2]
            path_1 = b[link_1] * c[onward_1]
            path_2 = b[link_2] * c[onward_2]
            for i in range(size):
                new_row[i] += path_1 * inverse[end_1, i] + path_2 * inverse[end_2, i]
            path_1 = c[link_1] * b[onward_1]
            path_2 = c[link_2] * b[onward_2]
            for i in range(size):
                new_column[i] += path_1 * inverse[i, end_1] + path_2 * inverse[i, end_2]

    # Go from W to W' in both, and add e_x.
    scale = reciprocal(inverse[site, site])
    over_schur = reciprocal(schur)
    row_overlap = new_row[site]
    column_overlap = new_column[site] * scale
    for i in range(size):
        old_row[i] = inverse[site, i] * scale
        new_row[i] -= row_overlap * old_row[i]
        new_column[i] -= inverse[i, site] * column_overlap
    new_row[site] = 1
    new_column[site] = 1

    # Take out the old site and put in the new one, in one pass over W.
    for i in range(size):
        work[I_OLD_ROW, i] = times_i(old_row[i])
        work[I_NEW_ROW, i] = times_i(new_row[i])
    for i in range(size):
        old = inverse[i, site]
        new = new_column[i] * over_schur
        for j in range(2 * size):
            added = new.real * real_work[NEW_ROW, j] + new.imag * real_work[I_NEW_ROW, j]
            real_inverse[i, j] += added - old.real * real_work[OLD_ROW, j] - old.imag * real_work[I_OLD_ROW, j]


@kernel
def sweep_sites(
    geometry: Geometry, mass: float, state: Links, proposals: Links, thresholds: np.ndarray, backwards: np.ndarray
) -> None:
    """Make the sweep that `Solver.sweep` describes."""
    angles, factors, weights = state
    new_angles, new_factors, new_weights = proposals
    walkers, hits, links = new_angles.shape
    size = len(geometry.at_even)
    slots = len(geometry.slots)
    b = np.empty(links, np.complex128)
    c = np.empty(links, np.complex128)
    inverse = np.empty((size, size), np.complex128)
    work = np.empty((WORK_ROWS, size), np.complex128)
    cavity = np.empty((slots, slots), np.complex128)
    edge = np.empty((2, slots), np.complex128)
    for walker in range(walkers):
        for link in range(links):
            b[link], c[link] = hops(geometry.amplitude[link], geometry.direction[link], factors[walker, link])
        assemble(inverse, geometry, mass, b, c)
        invert(inverse)
        for turn in range(size):
            site = np.uint64(size - 1 - turn if backwards[walker] else turn)
            least_threshold = np.inf
            for j in range(slots):
                least_threshold = min(least_threshold, thresholds[walker, 0, geometry.at_even[site, j]])
            if least_threshold == np.inf:
                continue
            _cavity(geometry, site, inverse, b, c, cavity, edge)
            schur = complex(mass * mass)
            for j in range(slots):
                for k in range(slots):
                    schur -= b[geometry.at_even[site, j]] * cavity[j, k] * c[geometry.at_even[site, k]]

            for place in range(slots):
                j = slots - 1 - place if backwards[walker] else place
                link = geometry.at_even[site, j]
                # The link's own b c is constant, so s is linear in its b and c, with minus these coefficients.
                with_b = with_c = 0j
                for k in range(slots):
                    if k != j:
                        with_b += cavity[j, k] * c[geometry.at_even[site, k]]
                        with_c += b[geometry.at_even[site, k]] * cavity[k, j]
                for hit in range(hits):
                    new_b, new_c = hops(
                        geometry.amplitude[link], geometry.direction[link], new_factors[walker, hit, link]
                    )
                    proposed = schur - (new_b - b[link]) * with_b - (new_c - c[link]) * with_c
                    bar = thresholds[walker, hit, link] * weights[walker, link]
                    weight = new_weights[walker, hit, link]
                    if norm(proposed) * weight * weight > norm(schur) * bar * bar:  # Metropolis's test, squared
                        schur = proposed
                        b[link] = new_b
                        c[link] = new_c
                        angles[walker, link] = new_angles[walker, hit, link]
                        weights[walker, link] = weight
                        factors[walker, link] = new_factors[walker, hit, link]

            if turn < size - 1:
                _replace_site(geometry, site, inverse, b, c, schur, work)
