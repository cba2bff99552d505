"""The tables of a dense sweep, which spare it most of K⁻¹. `dense` says what a channel and its u and v are.

No link joins two of the *eliminated* sites, so their block A of K is fixed and easy to invert. The sweep holds only
W, the block of K⁻¹ on the *kept* sites: half of them, on an even lattice. With B and C the blocks of K that join the
two sets, vᵀK⁻¹u = ṽᵀW ũ + vᵀA⁻¹u. Here ũ = u − B A⁻¹u and ṽᵀ = vᵀ − vᵀA⁻¹C live on a few kept rows, the link's
*support*.
"""

from typing import NamedTuple

import numpy as np

from signsub.determinants.matrix import FermionMatrix

LEAST_SINGULAR_VALUE = 1e-3  # a site whose block has a smaller one is kept, since its inverse would cost digits
LEFT, RIGHT = 0, 1  # the places of u and of v, on an axis that is called `side`


class Channels(NamedTuple):
    """Each link's terms of rank one."""

    amplitude: np.ndarray  # (link, channel): the constant in h
    left: np.ndarray  # (link, channel, spin): u
    right: np.ndarray  # (link, channel, spin): v
    left_rows: np.ndarray  # the row of K of each entry of u
    right_rows: np.ndarray  # the column of K of each entry of v


class Reduced(NamedTuple):
    """What each link needs to find its ũ and ṽ. A link with no eliminated end has zeros in the last three."""

    support: np.ndarray  # (link, place): the kept rows of ũ and ṽ, padded to one length
    used: np.ndarray  # how many places of the support are not padding
    eliminated_rows: np.ndarray  # (link, spin): the rows of the link's eliminated end
    vectors: np.ndarray  # (link, side, channel, place): u and v themselves on the support
    solved: np.ndarray  # (link, side, channel, spin): A⁻¹u and vᵀA⁻¹
    constant: np.ndarray  # (link, channel, channel): vᵀA⁻¹u
    inverse: np.ndarray  # (link, spin, spin): A⁻¹, for just one of the links at each eliminated site


class Route(NamedTuple):
    """An order of the links, with tables in which the rows of K are renumbered to suit it.

    The kept rows come first, and of those, the ones that the sweep needs longest. So the part of W that must be kept
    up to date is a corner, which shrinks as the sweep goes on.
    """

    links: np.ndarray  # the link of each turn
    needed: np.ndarray  # how many rows of W are still needed after each turn
    kept: int  # how many rows W has
    fixed: np.ndarray  # the part of K that no link changes
    channels: Channels
    reduced: Reduced
    # A tuple's length is a constant to the compiler, which then unrolls the loops over channels and spins.
    each_channel: tuple[int, ...]
    each_spin: tuple[int, ...]


def plan_routes(matrix: FermionMatrix, channels: Channels) -> list[Route]:
    """Return the route through the links site by site, and the route back."""
    reduced = _reduce(matrix, channels)
    starts, _ = matrix.lattice.link_ends()
    by_site = np.argsort(starts, kind="stable")
    return [_route(matrix, channels, reduced, links) for links in (by_site, by_site[::-1])]


def _route(matrix: FermionMatrix, channels: Channels, reduced: Reduced, links: np.ndarray) -> Route:
    """Return the route that takes the links in this order."""
    last_use = np.full(matrix.rows, -1)  # stays −1 on the eliminated rows
    for turn, link in enumerate(links):
        last_use[reduced.support[link, : reduced.used[link]]] = turn
    turns = np.arange(len(links))
    needed = (last_use > turns[:, None]).sum(1)

    order = np.argsort(-last_use, kind="stable")
    new_row = np.argsort(order).astype(np.uint64)
    channels = channels._replace(left_rows=new_row[channels.left_rows], right_rows=new_row[channels.right_rows])
    reduced = reduced._replace(support=new_row[reduced.support], eliminated_rows=new_row[reduced.eliminated_rows])
    _, channel_count, spins = channels.left.shape
    return Route(
        links=links.astype(np.uint64),
        needed=needed,
        kept=int((last_use >= 0).sum()),
        fixed=np.ascontiguousarray(matrix.fixed.numpy()[np.ix_(order, order)]),
        channels=Channels(*map(np.ascontiguousarray, channels)),
        reduced=reduced,
        each_channel=tuple(range(channel_count)),
        each_spin=tuple(range(spins)),
    )


def _eliminated(matrix: FermionMatrix) -> dict[int, set[int]]:
    """Choose sites that no link joins to each other or to themselves, and return each with its neighbours."""
    neighbours: list[set[int]] = [set() for _ in range(matrix.lattice.volume)]
    for start, end in np.transpose(matrix.lattice.link_ends()).tolist():
        neighbours[start].add(end)
        neighbours[end].add(start)

    least_singular_values = np.linalg.svd(matrix.site_blocks, compute_uv=False)[:, -1]
    eliminated: dict[int, set[int]] = {}
    for site in np.flatnonzero(least_singular_values > LEAST_SINGULAR_VALUE).tolist():
        if not any(other == site or other in eliminated for other in neighbours[site]):
            eliminated[site] = neighbours[site]
    return eliminated


def _reduce(matrix: FermionMatrix, channels: Channels) -> Reduced:
    """Return the tables, with the rows of K in their usual order."""
    links, channel_count, spins = channels.left.shape
    widest_support = 2 * matrix.lattice.classes * spins
    tables = Reduced(
        support=np.zeros((links, widest_support), int),
        used=np.zeros(links, int),
        eliminated_rows=np.zeros((links, spins), int),
        vectors=np.zeros((links, 2, channel_count, widest_support), complex),
        solved=np.zeros((links, 2, channel_count, spins), complex),
        constant=np.zeros((links, channel_count, channel_count), complex),
        inverse=np.zeros((links, spins, spins), complex),
    )
    eliminated = _eliminated(matrix)
    seen = set()
    for link, ends in enumerate(np.transpose(matrix.lattice.link_ends()).tolist()):
        site = next((end for end in ends if end in eliminated), None)
        kept_sites = set(ends) if site is None else eliminated[site]
        support = matrix.rows_of(np.array(sorted(kept_sites))).ravel()
        tables.support[link, : len(support)] = support
        tables.used[link] = len(support)

        # Both are (side, channel, spin).
        vectors = np.stack([channels.left[link], channels.right[link]])
        rows = np.stack([channels.left_rows[link], channels.right_rows[link]])
        is_at_place = rows[..., None] == support
        tables.vectors[link, ..., : len(support)] = np.where(is_at_place, vectors[..., None], 0).sum(2)
        if site is None:
            continue

        left, right = np.where(rows // spins == site, vectors, 0)
        inverse = np.linalg.inv(matrix.site_blocks[site])
        tables.eliminated_rows[link] = matrix.rows_of(np.array(site))
        tables.solved[link, LEFT] = left @ inverse.T
        tables.solved[link, RIGHT] = right @ inverse
        tables.constant[link] = right @ inverse @ left.T
        if site not in seen:
            tables.inverse[link] = inverse
            seen.add(site)
    return tables
