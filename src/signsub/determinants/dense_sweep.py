"""The compiled sweep for any blocks: hits on a link need only its small T, and then W takes one low-rank update.

`dense_route` says what W, ũ and ṽ are.
"""

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.algebra import invert, norm
from signsub.determinants.dense_route import Route
from signsub.determinants.solver import Links


@inline
def _add_link(route: Route, link: int, forward: complex, backward: complex, matrix: np.ndarray) -> None:
    """Add a link's two blocks to K, with these factors."""
    amplitude, left, right, left_rows, right_rows = route.channels
    for a in range(len(route.slots)):
        hop = amplitude[link, a] * (backward if a % 2 else forward)
        for i in range(len(route.spins)):
            for j in range(len(route.spins)):
                matrix[left_rows[link, a, i], right_rows[link, a, j]] += hop * left[link, a, i] * right[link, a, j]


@kernel
def _start(route: Route, factors: np.ndarray, matrix: np.ndarray, green: np.ndarray) -> None:
    """Fill `matrix` with K, and `green` with W, the inverse of its Schur complement."""
    support, used, eliminated_rows, _, _, _, inverse = route.reduced
    flat, fixed = matrix.reshape(-1), route.fixed.reshape(-1)
    for i in range(len(flat)):
        flat[i] = fixed[i]
    for link in range(len(factors)):
        _add_link(route, link, factors[link, 0], factors[link, 1], matrix)
    for i in range(len(green)):
        for j in range(len(green)):
            green[i, j] = matrix[i, j]
    for link in range(len(factors)):
        for s in range(len(route.spins)):
            for t in range(len(route.spins)):
                if inverse[link, s, t] == 0:
                    continue
                for p in range(used[link]):
                    outward = matrix[support[link, p], eliminated_rows[link, s]] * inverse[link, s, t]
                    for q in range(used[link]):
                        inward = matrix[eliminated_rows[link, t], support[link, q]]
                        green[support[link, p], support[link, q]] -= outward * inward
    invert(green)


@inline
def _local(
    route: Route, link: int, matrix: np.ndarray, green: np.ndarray, reduced: np.ndarray, out: np.ndarray
) -> None:
    """Fill `reduced` (side, channel, support) with the link's ũ and ṽ, and `out` with its T."""
    support, used, eliminated_rows, vectors, solved, constant, _ = route.reduced
    for p in range(used[link]):
        for a in range(len(route.slots)):
            left, right = vectors[link, 0, a, p], vectors[link, 1, a, p]
            for s in range(len(route.spins)):
                left -= matrix[support[link, p], eliminated_rows[link, s]] * solved[link, 0, a, s]
                right -= solved[link, 1, a, s] * matrix[eliminated_rows[link, s], support[link, p]]
            reduced[0, a, p], reduced[1, a, p] = left, right
    for b in range(len(route.slots)):
        for a in range(len(route.slots)):
            out[a, b] = constant[link, a, b]
        for p in range(used[link]):
            total = 0j
            for q in range(used[link]):
                total += green[support[link, p], support[link, q]] * reduced[0, b, q]
            for a in range(len(route.slots)):
                out[a, b] += reduced[1, a, p] * total


@inline
def _change(
    route: Route, link: int, old: np.ndarray, new: np.ndarray, local: np.ndarray, steps: np.ndarray, out: np.ndarray
) -> None:
    """Fill `steps` with Δh and `out` with 1 + Δh T, for a change of the link's factors."""
    for a in range(len(route.slots)):
        steps[a] = route.channels.amplitude[link, a] * (new[a % 2] - old[a % 2])
        for b in range(len(route.slots)):
            out[a, b] = steps[a] * local[a, b] + (a == b)


@inline
def _update(
    route: Route,
    turn: int,
    middle: np.ndarray,
    reduced: np.ndarray,
    green: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
) -> None:
    """Take (W ũ) `middle` (ṽᵀW) from the part of W that is still needed; the last two arguments are scratch."""
    link, size = route.links[turn], route.needed[turn]
    support, flat, flat_rows = route.reduced.support, green.view(np.float64), rows.view(np.float64)
    for a in range(len(route.slots)):
        for j in range(size):
            rows[2 * a, j], columns[a, j] = 0, 0
        for p in range(route.reduced.used[link]):
            place, left, right = support[link, p], 0j, reduced[1, a, p]
            for b in range(len(route.slots)):
                left += reduced[0, b, p] * middle[b, a]
            for j in range(size):
                rows[2 * a, j] += right * green[place, j]
            for i in range(size):
                columns[a, i] += green[i, place] * left
        for j in range(size):
            rows[2 * a + 1, j] = complex(-rows[2 * a, j].imag, rows[2 * a, j].real)
    for i in range(size):
        for pair in range(len(route.slots) // 2):
            one, other, first = columns[2 * pair, i], columns[2 * pair + 1, i], 4 * pair
            for j in range(2 * size):
                added = one.real * flat_rows[first, j] + one.imag * flat_rows[first + 1, j]
                flat[i, j] -= added + other.real * flat_rows[first + 2, j] + other.imag * flat_rows[first + 3, j]


@kernel
def sweep_links(
    forwards: Route, back: Route, state: Links, proposals: Links, thresholds: np.ndarray, backwards: np.ndarray
) -> None:
    """Make the sweep that `Solver.sweep` describes. The factors have a further axis: forward and backward."""
    (angles, factors, weights), (new_angles, new_factors, new_weights) = state, proposals
    slots, size = len(forwards.slots), forwards.kept
    matrix, reduced = np.empty_like(forwards.fixed), np.empty_like(forwards.reduced.vectors[0])
    green, steps = np.empty((size, size), np.complex128), np.empty(slots, np.complex128)
    local, small = np.empty((slots, slots), np.complex128), np.empty((slots, slots), np.complex128)
    rows, columns = np.empty((2 * slots, size), np.complex128), np.empty((slots, size), np.complex128)
    for walker in range(len(angles)):
        route = back if backwards[walker] else forwards
        _start(route, factors[walker], matrix, green)
        for turn, link in enumerate(route.links):
            _local(route, link, matrix, green, reduced, local)
            old, present, taken = factors[walker, link], 1.0, -1
            for hit in range(new_angles.shape[1]):
                _change(route, link, old, new_factors[walker, hit, link], local, steps, small)
                if slots == 2:
                    proposed = norm(small[0, 0] * small[1, 1] - small[0, 1] * small[1, 0])
                else:
                    proposed = np.exp(2 * invert(small).real)
                bar, weight = thresholds[walker, hit, link] * weights[walker, link], new_weights[walker, hit, link]
                if proposed * weight * weight > present * bar * bar:
                    present, taken = proposed, hit
                    angles[walker, link], weights[walker, link] = new_angles[walker, hit, link], weight
            if taken >= 0:
                new = new_factors[walker, taken, link]
                _add_link(route, link, new[0] - old[0], new[1] - old[1], matrix)
                _change(route, link, old, new, local, steps, small)
                old[0], old[1] = new[0], new[1]
                invert(small)
                for a in range(slots):
                    for b in range(slots):
                        small[a, b] *= steps[b]
                _update(route, turn, small, reduced, green, rows, columns)
