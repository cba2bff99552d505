"""The compiled sweep for any blocks: hits on a link need only its small T, and then K⁻¹ takes one low-rank update."""

from typing import NamedTuple

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.algebra import invert, norm, reciprocal
from signsub.determinants.solver import Links


class Channels(NamedTuple):
    """Each link's terms of rank one, (link, channel): the constant in h, and u and v on their rows of K."""

    amplitude: np.ndarray
    left: np.ndarray
    right: np.ndarray
    left_rows: np.ndarray
    right_rows: np.ndarray


class Route(NamedTuple):
    """An order of the links, with the rows of K renumbered so that those which are needed longest come first.

    After each link, only the first `needed` rows and columns of K⁻¹ are kept up to date. That halves the work.
    """

    links: np.ndarray
    needed: np.ndarray
    fixed: np.ndarray
    channels: Channels
    spins: tuple[int, ...]  # the lengths of tuples are constants to the compiler
    slots: tuple[int, ...]


def plan_route(channels: Channels, fixed: np.ndarray, links: np.ndarray) -> Route:
    """Return the route through the links in this order."""
    last_use = np.zeros(len(fixed), int)
    for turn, link in enumerate(links):
        last_use[channels.left_rows[link]] = turn
    order = np.argsort(-last_use, kind="stable")
    number, needed = np.argsort(order).astype(np.uint64), (last_use > np.arange(len(links))[:, None]).sum(1)
    renumbered = channels._replace(left_rows=number[channels.left_rows], right_rows=number[channels.right_rows])
    slots, spins = (tuple(range(count)) for count in channels.left.shape[1:])
    parts = Channels(*map(np.ascontiguousarray, renumbered))
    return Route(
        links.astype(np.uint64), needed, np.ascontiguousarray(fixed[np.ix_(order, order)]), parts, spins, slots
    )


@inline
def _assemble(route: Route, factors: np.ndarray, matrix: np.ndarray) -> None:
    amplitude, left, right, left_rows, right_rows = route.channels
    flat, fixed = matrix.reshape(-1), route.fixed.reshape(-1)
    for i in range(len(flat)):
        flat[i] = fixed[i]
    for link in range(len(factors)):
        for a in range(len(route.slots)):
            hop = amplitude[link, a] * (reciprocal(factors[link]) if a % 2 else factors[link])
            for i in range(len(route.spins)):
                for j in range(len(route.spins)):
                    matrix[left_rows[link, a, i], right_rows[link, a, j]] += hop * left[link, a, i] * right[link, a, j]


@inline
def _local(route: Route, link: int, green: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with the link's T."""
    _, left, right, left_rows, right_rows = route.channels
    for a in range(len(route.slots)):
        for b in range(len(route.slots)):
            total = 0j
            for i in range(len(route.spins)):
                for j in range(len(route.spins)):
                    total += right[link, a, i] * green[right_rows[link, a, i], left_rows[link, b, j]] * left[link, b, j]
            out[a, b] = total


@inline
def _change(
    route: Route, link: int, old: complex, new: complex, local: np.ndarray, steps: np.ndarray, out: np.ndarray
) -> None:
    """Fill `steps` with Δh and `out` with 1 + Δh T, for a change of the link's factor."""
    for a in range(len(route.slots)):
        steps[a] = route.channels.amplitude[link, a] * (reciprocal(new) - reciprocal(old) if a % 2 else new - old)
        for b in range(len(route.slots)):
            out[a, b] = steps[a] * local[a, b] + (a == b)


@inline
def _update(
    route: Route, link: int, size: int, middle: np.ndarray, green: np.ndarray, rows: np.ndarray, columns: np.ndarray
) -> None:
    """Take (G u) `middle` (vᵀ G) from the first `size` rows and columns of G; the last two arguments are scratch."""
    _, left, right, left_rows, right_rows = route.channels
    flat, flat_rows = green.view(np.float64), rows.view(np.float64)
    for a in range(len(route.slots)):
        for j in range(size):
            total = 0j
            for spin in range(len(route.spins)):
                total += right[link, a, spin] * green[right_rows[link, a, spin], j]
            rows[2 * a, j], rows[2 * a + 1, j] = total, complex(-total.imag, total.real)
    for i in range(size):
        for b in range(len(route.slots)):
            columns[i, b] = 0
        for a in range(len(route.slots)):
            total = 0j
            for spin in range(len(route.spins)):
                total += green[i, left_rows[link, a, spin]] * left[link, a, spin]
            for b in range(len(route.slots)):
                columns[i, b] += total * middle[a, b]
    for i in range(size):
        for pair in range(len(route.slots) // 2):
            one, other, first = columns[i, 2 * pair], columns[i, 2 * pair + 1], 4 * pair
            for j in range(2 * size):
                added = one.real * flat_rows[first, j] + one.imag * flat_rows[first + 1, j]
                flat[i, j] -= added + other.real * flat_rows[first + 2, j] + other.imag * flat_rows[first + 3, j]


@kernel
def sweep_links(
    forwards: Route, back: Route, state: Links, proposals: Links, thresholds: np.ndarray, backwards: np.ndarray
) -> None:
    """Make the sweep that `Solver.sweep` describes."""
    (angles, factors, weights), (new_angles, new_factors, new_weights) = state, proposals
    slots, size = len(forwards.slots), len(forwards.fixed)
    green, steps = np.empty((size, size), np.complex128), np.empty(slots, np.complex128)
    local, small = np.empty((slots, slots), np.complex128), np.empty((slots, slots), np.complex128)
    rows, columns = np.empty((2 * slots, size), np.complex128), np.empty((size, slots), np.complex128)
    for walker in range(len(angles)):
        route = back if backwards[walker] else forwards
        _assemble(route, factors[walker], green)
        invert(green)
        for turn, link in enumerate(route.links):
            _local(route, link, green, local)
            old, present = factors[walker, link], 1.0
            for hit in range(new_angles.shape[1]):
                _change(route, link, old, new_factors[walker, hit, link], local, steps, small)
                if slots == 2:
                    proposed = norm(small[0, 0] * small[1, 1] - small[0, 1] * small[1, 0])
                else:
                    proposed = np.exp(2 * invert(small).real)
                bar, weight = thresholds[walker, hit, link] * weights[walker, link], new_weights[walker, hit, link]
                if proposed * weight * weight > present * bar * bar:
                    present, factors[walker, link] = proposed, new_factors[walker, hit, link]
                    angles[walker, link], weights[walker, link] = new_angles[walker, hit, link], weight
            if factors[walker, link] != old:
                _change(route, link, old, factors[walker, link], local, steps, small)
                invert(small)
                for a in range(slots):
                    for b in range(slots):
                        small[a, b] *= steps[b]
                _update(route, link, route.needed[turn], small, green, rows, columns)
