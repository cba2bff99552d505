"""The tables of a dense sweep, which spare it most of K⁻¹.

No link joins two of the *eliminated* sites, so their block A of K is fixed and easy to invert. The sweep holds only
W, the block of K⁻¹ on the *kept* sites: half of them, on an even lattice. With B and C the blocks of K that join the
two sets, vᵀK⁻¹u = ṽᵀW ũ + vᵀA⁻¹u, where ũ = u − B A⁻¹u and ṽᵀ = vᵀ − vᵀA⁻¹C live on a few kept rows.
"""

from typing import NamedTuple

import numpy as np

from signsub.determinants.matrix import FermionMatrix

LEAST_SINGULAR_VALUE = 1e-3  # of a site's block, below which its inverse would cost digits


class Channels(NamedTuple):
    """Each link's terms of rank one, (link, channel): the constant in h, and u and v on their rows of K."""

    amplitude: np.ndarray
    left: np.ndarray
    right: np.ndarray
    left_rows: np.ndarray
    right_rows: np.ndarray


class Reduced(NamedTuple):
    """What each link needs to find its ũ and ṽ. A link with no eliminated end has zeros in the last three."""

    support: np.ndarray  # the kept rows of ũ and ṽ; only the first `used` count
    used: np.ndarray
    eliminated_rows: np.ndarray
    vectors: np.ndarray  # (link, side, channel, support): u and v themselves on those rows
    solved: np.ndarray  # (link, side, channel, spin): A⁻¹u and vᵀA⁻¹
    constant: np.ndarray  # vᵀA⁻¹u
    inverse: np.ndarray  # A⁻¹, for just one of the links at each eliminated site


class Route(NamedTuple):
    """An order of the links, with the rows of K renumbered: kept ones first, and of those the longest needed first.

    After each link, only the first `needed` rows and columns of W are brought up to date.
    """

    links: np.ndarray
    needed: np.ndarray
    kept: int
    fixed: np.ndarray
    channels: Channels
    reduced: Reduced
    slots: tuple[int, ...]  # one for each channel, and for each spin: a tuple's length is a constant to the compiler
    spins: tuple[int, ...]


def plan_routes(matrix: FermionMatrix, channels: Channels) -> list[Route]:
    """Return the route through the links site by site, and the route back."""
    reduced, fixed, routes = _reduce(matrix, channels), matrix.fixed.numpy(), []
    by_site = np.argsort(matrix.lattice.link_ends()[0], kind="stable")
    for links in (by_site, by_site[::-1]):
        last_use = np.full(matrix.rows, -1)
        for turn, link in enumerate(links):
            last_use[reduced.support[link, : reduced.used[link]]] = turn
        order = np.argsort(-last_use, kind="stable")
        number, needed = np.argsort(order).astype(np.uint64), (last_use > np.arange(len(links))[:, None]).sum(1)
        own = channels._replace(left_rows=number[channels.left_rows], right_rows=number[channels.right_rows])
        tables = reduced._replace(support=number[reduced.support], eliminated_rows=number[reduced.eliminated_rows])
        parts = np.ascontiguousarray(fixed[np.ix_(order, order)]), Channels(*map(np.ascontiguousarray, own)), tables
        slots, spins = (tuple(range(count)) for count in channels.left.shape[1:])
        routes.append(Route(links.astype(np.uint64), needed, int((last_use >= 0).sum()), *parts, slots, spins))
    return routes


def _eliminated(matrix: FermionMatrix, blocks: np.ndarray) -> dict[int, set[int]]:
    """Return sites that no link joins to each other or to themselves, each with its neighbours."""
    neighbours: list[set[int]] = [set() for _ in blocks]
    for start, end in np.transpose(matrix.lattice.link_ends()).tolist():
        neighbours[start].add(end)
        neighbours[end].add(start)
    found: dict[int, set[int]] = {}
    for site in np.flatnonzero(np.linalg.svd(blocks, compute_uv=False)[:, -1] > LEAST_SINGULAR_VALUE).tolist():
        if site not in neighbours[site] and not any(other in found for other in neighbours[site]):
            found[site] = neighbours[site]
    return found


def _reduce(matrix: FermionMatrix, channels: Channels) -> Reduced:
    (links, slots, spins), blocks = channels.left.shape, matrix.on_site + matrix.mass * np.eye(matrix.spins)
    eliminated, width, seen = _eliminated(matrix, blocks), 2 * matrix.lattice.classes * spins, set()
    indices = (np.zeros((links, *shape), int) for shape in ((width,), (), (spins,)))
    shapes = (2, slots, width), (2, slots, spins), (slots, slots), (spins, spins)
    found = Reduced(*indices, *(np.zeros((links, *shape), complex) for shape in shapes))
    for link, ends in enumerate(np.transpose(matrix.lattice.link_ends()).tolist()):
        site = next((end for end in ends if end in eliminated), None)
        support = matrix.rows_of(np.array(sorted(set(ends) if site is None else eliminated[site]))).ravel()
        found.support[link, : len(support)], found.used[link] = support, len(support)
        vectors = np.stack([channels.left[link], channels.right[link]])
        rows = np.stack([channels.left_rows[link], channels.right_rows[link]])
        found.vectors[link, ..., : len(support)] = (vectors[..., None] * (rows[..., None] == support)).sum(2)
        if site is not None:
            (left, right), inverse = vectors * (rows // spins == site), np.linalg.inv(blocks[site])
            found.eliminated_rows[link], found.constant[link] = matrix.rows_of(np.array(site)), right @ inverse @ left.T
            found.solved[link], found.inverse[link] = (left @ inverse.T, right @ inverse), inverse * (site not in seen)
            seen.add(site)
    return found
