"""The compiled sweep for any blocks: hits on a link need only its small T, and then W takes one low-rank update.

`dense` says what h and T are, and `dense_route` what W, ũ and ṽ are. The indices a and b run over a link's channels,
s and t over spins, and p and q over the link's support.
"""

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.algebra import invert, norm, times_i
from signsub.determinants.dense_route import LEFT, RIGHT, Route
from signsub.determinants.solver import Links


@inline
def _add_link(route: Route, link: int, forward: complex, backward: complex, matrix: np.ndarray) -> None:
    """Add a link's two blocks to K, with these factors."""
    amplitude, left, right, left_rows, right_rows = route.channels
    for a in range(len(route.each_channel)):
        hop = amplitude[link, a] * (backward if a % 2 else forward)
        for s in range(len(route.each_spin)):
            for t in range(len(route.each_spin)):
                matrix[left_rows[link, a, s], right_rows[link, a, t]] += hop * left[link, a, s] * right[link, a, t]


@kernel
def _start(route: Route, factors: np.ndarray, matrix: np.ndarray, green: np.ndarray) -> None:
    """Fill `matrix` with K, and `green` with W."""
    support, used, eliminated_rows, _, _, _, inverse = route.reduced
    entries = matrix.reshape(-1)
    fixed_entries = route.fixed.reshape(-1)
    for i in range(len(entries)):
        entries[i] = fixed_entries[i]
    for link in range(len(factors)):
        _add_link(route, link, factors[link, 0], factors[link, 1], matrix)

    # W is the inverse of a Schur complement: the kept block of K, less B A⁻¹ C.
    for i in range(len(green)):
        for j in range(len(green)):
            green[i, j] = matrix[i, j]
    for link in range(len(factors)):
        for s in range(len(route.each_spin)):
            for t in range(len(route.each_spin)):
                if inverse[link, s, t] == 0:
                    continue
                for p in range(used[link]):
                    outward = matrix[support[link, p], eliminated_rows[link, s]] * inverse[link, s, t]
                    for q in range(used[link]):
                        inward = matrix[eliminated_rows[link, t], support[link, q]]
                        green[support[link, p], support[link, q]] -= outward * inward
    invert(green)


@inline
def _fill_local(
    route: Route, link: int, matrix: np.ndarray, green: np.ndarray, reduced: np.ndarray, local: np.ndarray
) -> None:
    """Fill `reduced` (side, channel, place) with the link's ũ and ṽ, and `local` with its T."""
    support, used, eliminated_rows, vectors, solved, constant, _ = route.reduced
    channels = len(route.each_channel)
    for p in range(used[link]):
        for a in range(channels):
            left = vectors[link, LEFT, a, p]
            right = vectors[link, RIGHT, a, p]
            for s in range(len(route.each_spin)):
                left -= matrix[support[link, p], eliminated_rows[link, s]] * solved[link, LEFT, a, s]
                right -= solved[link, RIGHT, a, s] * matrix[eliminated_rows[link, s], support[link, p]]
            reduced[LEFT, a, p] = left
            reduced[RIGHT, a, p] = right

    for b in range(channels):
        for a in range(channels):
            local[a, b] = constant[link, a, b]
        for p in range(used[link]):
            total = 0j
            for q in range(used[link]):
                total += green[support[link, p], support[link, q]] * reduced[LEFT, b, q]
            for a in range(channels):
                local[a, b] += reduced[RIGHT, a, p] * total


@inline
def _fill_ratio(
    route: Route, link: int, old: np.ndarray, new: np.ndarray, local: np.ndarray, steps: np.ndarray, ratio: np.ndarray
) -> None:
    """Fill `steps` with Δh and `ratio` with 1 + Δh T, for a change of the link's (forward, backward) factors."""
    for a in range(len(route.each_channel)):
        steps[a] = route.channels.amplitude[link, a] * (new[a % 2] - old[a % 2])
        for b in range(len(route.each_channel)):
            unit = 1.0 if a == b else 0.0
            ratio[a, b] = steps[a] * local[a, b] + unit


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
    """Subtract (W ũ) `middle` (ṽᵀW) from the corner of W that is still needed; `rows` and `columns` are scratch."""
    link = route.links[turn]
    size = route.needed[turn]
    channels = len(route.each_channel)
    support = route.reduced.support
    real_green = green.view(np.float64)
    real_rows = rows.view(np.float64)

    # Channel a gets a column of W ũ `middle`, row 2a for its ṽᵀW, and row 2a + 1 for i times that.
    for a in range(channels):
        for j in range(size):
            rows[2 * a, j] = 0
            columns[a, j] = 0
        for p in range(route.reduced.used[link]):
            row = support[link, p]
            right = reduced[RIGHT, a, p]
            left = 0j
            for b in range(channels):
                left += reduced[LEFT, b, p] * middle[b, a]
            for j in range(size):
                rows[2 * a, j] += right * green[row, j]
            for i in range(size):
                columns[a, i] += green[i, row] * left
        for j in range(size):
            rows[2 * a + 1, j] = times_i(rows[2 * a, j])

    # One pass over a row of W serves a forward and a backward channel.
    for i in range(size):
        for pair in range(channels // 2):
            forward = columns[2 * pair, i]
            backward = columns[2 * pair + 1, i]
            first = 4 * pair
            for j in range(2 * size):
                change = forward.real * real_rows[first, j] + forward.imag * real_rows[first + 1, j]
                change += backward.real * real_rows[first + 2, j]
                change += backward.imag * real_rows[first + 3, j]
                real_green[i, j] -= change


@kernel
def sweep_links(
    forwards: Route, back: Route, state: Links, proposals: Links, thresholds: np.ndarray, backwards: np.ndarray
) -> None:
    """Make the sweep that `Solver.sweep` describes. The factors have a further axis: forward and backward."""
    angles, factors, weights = state
    new_angles, new_factors, new_weights = proposals
    walkers, hits, _ = new_angles.shape
    channels = len(forwards.each_channel)
    size = forwards.kept
    matrix = np.empty(forwards.fixed.shape, np.complex128)
    green = np.empty((size, size), np.complex128)
    reduced = np.empty(forwards.reduced.vectors.shape[1:], np.complex128)
    local = np.empty((channels, channels), np.complex128)
    ratio = np.empty((channels, channels), np.complex128)
    steps = np.empty(channels, np.complex128)
    rows = np.empty((2 * channels, size), np.complex128)
    columns = np.empty((channels, size), np.complex128)
    for walker in range(walkers):
        route = back if backwards[walker] else forwards
        _start(route, factors[walker], matrix, green)
        for turn, link in enumerate(route.links):
            if thresholds[walker, 0, link] == np.inf:
                continue
            _fill_local(route, link, matrix, green, reduced, local)

            # K is left alone during the hits, so each |det K|² is relative to that before the first.
            old = factors[walker, link]
            present = 1.0
            last_accepted = -1
            for hit in range(hits):
                _fill_ratio(route, link, old, new_factors[walker, hit, link], local, steps, ratio)
                if channels == 2:
                    proposed = norm(ratio[0, 0] * ratio[1, 1] - ratio[0, 1] * ratio[1, 0])
                else:
                    log_det = invert(ratio)
                    proposed = np.exp(2 * log_det.real)
                bar = thresholds[walker, hit, link] * weights[walker, link]
                weight = new_weights[walker, hit, link]
                if proposed * weight * weight > present * bar * bar:  # Metropolis's test, squared
                    present = proposed
                    last_accepted = hit
                    angles[walker, link] = new_angles[walker, hit, link]
                    weights[walker, link] = weight

            if last_accepted >= 0:
                new = new_factors[walker, last_accepted, link]
                _add_link(route, link, new[0] - old[0], new[1] - old[1], matrix)
                _fill_ratio(route, link, old, new, local, steps, ratio)
                old[0] = new[0]
                old[1] = new[1]
                # Turn `ratio` into the middle of Woodbury's formula, (1 + Δh T)⁻¹ Δh.
                invert(ratio)
                for a in range(channels):
                    for b in range(channels):
                        ratio[a, b] *= steps[b]
                _update(route, turn, ratio, reduced, green, rows, columns)
