"""Each link's minors of a real staggered matrix, and their derivatives, in the notation of `even_odd`.

`two_valued` says what the minors T, T̄ and D are. They need W only on *pairs*, two neighbours of one odd site. So the
derivatives ∂W = −W ∂M W are taken on those alone, and need no matrix product. The minors do not change if all of μ is
gathered on the links of the last time slice, the *seam*, which leaves ∂_μ M only a few rows.
"""

from typing import NamedTuple

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.even_odd import (
    CONTRACTIONS,
    CW_OE,
    CWB_OO,
    W_EE,
    WB_EO,
    Geometry,
    assemble,
    contract_link,
    oriented,
    pair_places,
)
from signsub.determinants.real_algebra import invert_banded, row_length
from signsub.determinants.two_valued import ALL_MINORS, PLAIN_MINORS
from signsub.lattice import Lattice

TILE = 8  # rows that are transposed together, so that they fill a cache line


class Pairs(NamedTuple):
    """The pairs of even sites, which are the nonzero entries of M, row after row."""

    rows: np.ndarray
    columns: np.ndarray
    at_odd: np.ndarray  # the pair of each (odd site, slot, slot)
    seam: np.ndarray  # ∂_μ log b of each link, if all of μ stands on the seam


def pairs_of(geometry: Geometry, lattice: Lattice) -> Pairs:
    """Return the pairs, each listed once."""
    places = pair_places(geometry)
    distinct, at_odd = np.unique(places, return_inverse=True)
    rows, columns = np.divmod(distinct, len(geometry.at_even))

    nt = lattice.extents[0]
    sites_a_slice = lattice.volume // nt
    is_on_seam = np.arange(lattice.size) // sites_a_slice == nt - 1  # the time links come first
    seam = np.where(is_on_seam, nt * geometry.direction, 0.0)
    return Pairs(rows, columns, at_odd.reshape(places.shape).astype(np.uint64), seam)


@kernel
def _contract(
    geometry: Geometry, places: np.ndarray, entries: np.ndarray, b: np.ndarray, c: np.ndarray, out: np.ndarray
) -> None:
    """Fill out[link] with (CW)_oe, (WB)_eo, W_ee and (CWB)_oo."""
    for site in range(len(geometry.at_odd)):
        cwb = 0.0
        for slot in range(len(geometry.slots)):
            link = geometry.at_odd[site, slot]
            out[link, CW_OE], wb, out[link, W_EE] = contract_link(geometry, places, entries, b, c, site, slot)
            out[link, WB_EO] = wb
            cwb += c[link] * wb
        for slot in range(len(geometry.slots)):
            out[geometry.at_odd[site, slot], CWB_OO] = cwb


@inline
def _product_on_pairs(pairs: Pairs, left: np.ndarray, transposed: np.ndarray, length: int, out: np.ndarray) -> None:
    """Fill `out` with the product of `left` and a matrix that is given `transposed`, summing `length` terms."""
    for pair in range(len(out)):
        row = left[pairs.rows[pair]]
        column = transposed[pairs.columns[pair]]
        total = 0.0
        for i in range(length):
            total += row[i] * column[i]
        out[pair] = total


@kernel
def _inverse_by_mass(pairs: Pairs, mass: float, inverse: np.ndarray, transposed: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with ∂_m W = −2m W² on the pairs; `transposed` is scratch."""
    size = len(inverse)
    for start in range(0, size, TILE):
        for j in range(size):
            for i in range(np.uint64(start), np.uint64(min(start + TILE, size))):
                transposed[j, i] = inverse[i, j]
    _product_on_pairs(pairs, inverse, transposed, size, out)
    for pair in range(len(out)):
        out[pair] *= -2 * mass


@kernel
def _inverse_by_mu(
    geometry: Geometry,
    pairs: Pairs,
    inverse: np.ndarray,
    b: np.ndarray,
    c: np.ndarray,
    transposed: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` with ∂_μ W on the pairs, where all of μ is moved to the seam; `transposed` is scratch."""
    size = len(inverse)
    minus_slope = np.zeros(len(out))  # −∂M
    reach = 0  # ∂M vanishes from this row on, which is early because the sites are folded in time
    for site in range(size):
        for j in range(len(geometry.slots)):
            for k in range(len(geometry.slots)):
                there = geometry.at_odd[site, j]
                back = geometry.at_odd[site, k]
                if pairs.seam[there] != pairs.seam[back]:
                    rate = pairs.seam[there] - pairs.seam[back]
                    minus_slope[pairs.at_odd[site, j, k]] += rate * b[there] * c[back]
                    reach = max(reach, int(geometry.even[there]) + 1)

    pairs_a_row = len(out) // size
    row = np.empty(size)  # of −∂M W
    for site in range(reach):
        row[:] = 0
        for pair in range(site * pairs_a_row, (site + 1) * pairs_a_row):
            factor = minus_slope[pair]
            if factor != 0:
                source = inverse[pairs.columns[pair]]
                for i in range(size):
                    row[i] += factor * source[i]
        for i in range(size):
            transposed[i, site] = row[i]
    _product_on_pairs(pairs, inverse, transposed, reach, out)


@kernel
def _plain_minors(geometry: Geometry, mass: float, hops: np.ndarray, parts: np.ndarray, out: np.ndarray) -> None:
    """Turn the output of `_contract` into T, T̄, D, and G_xx/(8m) at each link's two ends."""
    scale = 1 / (8 * mass * mass + 1e-6)  # makes the last two of order 1 at any mass, and is harmless at 0
    for link in range(len(out)):
        direction = geometry.direction[link]
        on_even = parts[link, W_EE]
        on_odd = 1 + parts[link, CWB_OO]
        from_even = -hops[link, 0] * parts[link, CW_OE]
        from_odd = -hops[link, 1] * parts[link, WB_EO]
        out[link, 0], out[link, 1] = oriented(direction, from_even, from_odd)
        out[link, 2] = hops[link, 0] * hops[link, 1] * (parts[link, CW_OE] * parts[link, WB_EO] - on_even * on_odd)
        out[link, 3], out[link, 4] = oriented(direction, scale * mass * mass * on_even, scale * on_odd)


@kernel
def _vary_minors(geometry: Geometry, hops: np.ndarray, parts: np.ndarray, change: np.ndarray, out: np.ndarray) -> None:
    """Turn a `change` of the `parts` that `_contract` found into the changes of T, T̄ and D."""
    for link in range(len(out)):
        cw, wb, on_even, cwb = parts[link]
        from_even = -hops[link, 0] * change[link, CW_OE]
        from_odd = -hops[link, 1] * change[link, WB_EO]
        out[link, 0], out[link, 1] = oriented(geometry.direction[link], from_even, from_odd)
        cross = change[link, CW_OE] * wb + cw * change[link, WB_EO] - change[link, W_EE] * (1 + cwb)
        out[link, 2] = hops[link, 0] * hops[link, 1] * (cross - on_even * change[link, CWB_OO])


@kernel
def expand_real(
    geometry: Geometry,
    pairs: Pairs,
    mass: float,
    band: int,
    hops: np.ndarray,
    values: np.ndarray,
    states: np.ndarray,
    derivatives: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the parts of a `TwoValuedExpansion`.

    `values` holds b and c for each (link, state), and `hops` holds each link's b and c without its factors.
    """
    batch, links = states.shape
    size = len(geometry.at_even)
    log_det = np.empty(batch, np.complex128)
    slopes = np.zeros((batch, 2))
    minors = np.empty((batch, links, ALL_MINORS if derivatives else PLAIN_MINORS))

    inverse = np.empty((size, row_length(size)))
    scratch = np.empty((size, row_length(size)))
    b = np.empty(links)
    c = np.empty(links)
    b_slope = np.empty(links)
    c_slope = np.empty(links)
    entries = np.empty(len(pairs.rows))  # W on the pairs
    entry_slopes = np.empty(len(pairs.rows))
    parts = np.empty((links, CONTRACTIONS))
    change = np.empty((links, CONTRACTIONS))
    through_b = np.empty((links, CONTRACTIONS))
    through_c = np.empty((links, CONTRACTIONS))
    for sample in range(batch):
        for link in range(links):
            state = states[sample, link]
            b[link] = values[link, state, 0]
            c[link] = values[link, state, 1]
        assemble(inverse, geometry, mass, b, c)
        log_det[sample] = invert_banded(inverse, band)
        for pair in range(len(entries)):
            entries[pair] = inverse[pairs.rows[pair], pairs.columns[pair]]
        _contract(geometry, pairs.at_odd, entries, b, c, parts)
        _plain_minors(geometry, mass, hops, parts, minors[sample])
        for link in range(2 * size):  # the time links come first
            current = c[link] * parts[link, WB_EO] - b[link] * parts[link, CW_OE]
            slopes[sample, 0] += geometry.direction[link] * current
        for site in range(size):
            slopes[sample, 1] += 2 * mass * inverse[site, site]
        if not derivatives:
            continue

        # μ acts through W, through B and C, and through the link's own hop, which multiplies (CW)_oe or (WB)_eo.
        for link in range(links):
            b_slope[link] = pairs.seam[link] * b[link]
            c_slope[link] = -pairs.seam[link] * c[link]
        _inverse_by_mu(geometry, pairs, inverse, b, c, scratch, entry_slopes)
        _contract(geometry, pairs.at_odd, entry_slopes, b, c, change)
        _contract(geometry, pairs.at_odd, entries, b_slope, c, through_b)
        _contract(geometry, pairs.at_odd, entries, b, c_slope, through_c)
        for link in range(links):
            change[link, CW_OE] += through_c[link, CW_OE] + pairs.seam[link] * parts[link, CW_OE]
            change[link, WB_EO] += through_b[link, WB_EO] - pairs.seam[link] * parts[link, WB_EO]
            change[link, CWB_OO] += through_b[link, CWB_OO] + through_c[link, CWB_OO]
        _vary_minors(geometry, hops, parts, change, minors[sample, :, PLAIN_MINORS:])

        # The mass acts through W alone.
        _inverse_by_mass(pairs, mass, inverse, scratch, entry_slopes)
        _contract(geometry, pairs.at_odd, entry_slopes, b, c, change)
        _vary_minors(geometry, hops, parts, change, minors[sample, :, PLAIN_MINORS + 3 :])
    return log_det, slopes, minors
