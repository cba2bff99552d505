"""Each link's minors of a real staggered matrix, and their derivatives, from W = M⁻¹.

Only entries of W between two neighbours of one odd site are needed: G_oe = −CW, G_eo = −WB and G_ee G_oo =
W (1 + CWB). So the derivatives ∂W = −W ∂M W are taken on those *pairs* alone, and need no matrix product.
The minors do not change if μ is gathered on one slice of links, the *seam*, which leaves ∂_μ M only a few rows.
"""

from typing import NamedTuple

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.even_odd import Geometry, assemble
from signsub.determinants.real_algebra import invert_banded, row_length
from signsub.determinants.two_valued import ALL_MINORS, PLAIN_MINORS


class Pairs(NamedTuple):
    """The nonzero entries of M, row after row, and which of them joins links j and k of each odd site."""

    rows: np.ndarray
    columns: np.ndarray
    at_odd: np.ndarray
    seam: np.ndarray  # ∂_μ log b of each link, if all of μ stands on the links that close the circle of time


@kernel
def _contract(
    lattice: Geometry, pairs: Pairs, entries: np.ndarray, b: np.ndarray, c: np.ndarray, out: np.ndarray
) -> None:
    """Fill out[link] with (CW)_oe, (WB)_eo, W_ee and (CWB)_oo, from the `entries` of W on the pairs."""
    for site in range(len(lattice.at_odd)):
        loop = 0.0
        for j in range(len(lattice.slots)):
            link, inward, outward = lattice.at_odd[site, j], 0.0, 0.0
            for k in range(len(lattice.slots)):
                inward += c[lattice.at_odd[site, k]] * entries[pairs.at_odd[site, k, j]]
                outward += entries[pairs.at_odd[site, j, k]] * b[lattice.at_odd[site, k]]
            out[link, 0], out[link, 1], out[link, 2] = inward, outward, entries[pairs.at_odd[site, j, j]]
            loop += c[link] * outward
        for j in range(len(lattice.slots)):
            out[lattice.at_odd[site, j], 3] = loop


@inline
def _dots(pairs: Pairs, rows: np.ndarray, columns: np.ndarray, length: int, out: np.ndarray) -> None:
    """Fill `out` with a matrix product on the pairs; the second factor is given by its columns."""
    for pair in range(len(out)):
        row, column, total = rows[pairs.rows[pair]], columns[pairs.columns[pair]], 0.0
        for i in range(length):
            total += row[i] * column[i]
        out[pair] = total


@kernel
def _by_mass(pairs: Pairs, mass: float, inverse: np.ndarray, columns: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with ∂_m W = −2m W²; `columns` is scratch."""
    size = len(inverse)
    for start in range(0, size, 8):
        for j in range(size):
            for i in range(np.uint64(start), np.uint64(min(start + 8, size))):
                columns[j, i] = inverse[i, j]
    _dots(pairs, inverse, columns, size, out)
    out *= -2 * mass


@kernel
def _by_mu(
    lattice: Geometry,
    pairs: Pairs,
    inverse: np.ndarray,
    b: np.ndarray,
    c: np.ndarray,
    columns: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill `out` with ∂_μ W, where all of μ is moved to the seam; `columns` is scratch."""
    size, change, image, reach = len(inverse), np.zeros(len(out)), np.empty(len(inverse)), 0
    for site in range(size):
        for j in range(len(lattice.slots)):
            for k in range(len(lattice.slots)):
                one, other = lattice.at_odd[site, j], lattice.at_odd[site, k]
                if pairs.seam[one] != pairs.seam[other]:
                    change[pairs.at_odd[site, j, k]] += (pairs.seam[one] - pairs.seam[other]) * b[one] * c[other]
                    reach = max(reach, int(lattice.even[one]) + 1)
    width = len(out) // size
    for site in range(reach):
        image[:] = 0
        for pair in range(site * width, (site + 1) * width):
            if change[pair]:
                factor, source = change[pair], inverse[pairs.columns[pair]]
                for i in range(size):
                    image[i] += factor * source[i]
        for i in range(size):
            columns[i, site] = image[i]
    _dots(pairs, inverse, columns, reach, out)


@kernel
def _plain_minors(lattice: Geometry, mass: float, hops: np.ndarray, parts: np.ndarray, out: np.ndarray) -> None:
    """Turn `_contract`'s output into T, T̄, D, and G_xx/(8m) at each link's two ends."""
    scale = 1 / (8 * mass * mass + 1e-6)  # of order 1 at any mass, and harmless at 0
    for link in range(len(out)):
        turned, even, odd = np.uint64(lattice.direction[link] < 0), parts[link, 2], 1 + parts[link, 3]
        out[link, turned], out[link, 1 - turned] = -hops[link, 0] * parts[link, 0], -hops[link, 1] * parts[link, 1]
        out[link, 2] = hops[link, 0] * hops[link, 1] * (parts[link, 0] * parts[link, 1] - even * odd)
        out[link, 3 + turned], out[link, 4 - turned] = scale * mass * mass * even, scale * odd


@kernel
def _vary(lattice: Geometry, hops: np.ndarray, parts: np.ndarray, change: np.ndarray, out: np.ndarray) -> None:
    """Turn a change of `_contract`'s output into the changes of T, T̄ and D."""
    for link in range(len(out)):
        turned, (inward, outward, even, loop) = np.uint64(lattice.direction[link] < 0), parts[link]
        out[link, turned], out[link, 1 - turned] = -hops[link, 0] * change[link, 0], -hops[link, 1] * change[link, 1]
        cross = change[link, 0] * outward + inward * change[link, 1] - change[link, 2] * (1 + loop)
        out[link, 2] = hops[link, 0] * hops[link, 1] * (cross - even * change[link, 3])


@kernel
def expand_real(
    lattice: Geometry,
    pairs: Pairs,
    mass: float,
    band: int,
    hops: np.ndarray,
    values: np.ndarray,
    states: np.ndarray,
    derivatives: bool,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the parts of a `TwoValuedExpansion`. `hops` holds each link's b and c over its factors."""
    (batch, links), size, count = states.shape, len(lattice.at_even), len(pairs.rows)
    log_det, slopes = np.empty(batch, np.complex128), np.zeros((batch, 2))
    minors = np.empty((batch, links, ALL_MINORS if derivatives else PLAIN_MINORS))
    inverse, columns = np.empty((size, row_length(size))), np.empty((size, row_length(size)))
    b, c, entries, varied = np.empty(links), np.empty(links), np.empty(count), np.empty(count)
    parts, change, moved_b, moved_c = (
        np.empty((links, 4)),
        np.empty((links, 4)),
        np.empty((links, 4)),
        np.empty((links, 4)),
    )
    for sample in range(batch):
        for link in range(links):
            b[link], c[link] = values[link, states[sample, link], 0], values[link, states[sample, link], 1]
        assemble(inverse, lattice, mass, b, c)
        log_det[sample] = invert_banded(inverse, band)
        for pair in range(count):
            entries[pair] = inverse[pairs.rows[pair], pairs.columns[pair]]
        _contract(lattice, pairs, entries, b, c, parts)
        _plain_minors(lattice, mass, hops, parts, minors[sample])
        for link in range(2 * size):  # the time links come first
            slopes[sample, 0] += lattice.direction[link] * (c[link] * parts[link, 1] - b[link] * parts[link, 0])
        for site in range(size):
            slopes[sample, 1] += 2 * mass * inverse[site, site]
        if derivatives:
            _by_mu(lattice, pairs, inverse, b, c, columns, varied)
            _contract(lattice, pairs, varied, b, c, change)
            _contract(lattice, pairs, entries, pairs.seam * b, c, moved_b)
            _contract(lattice, pairs, entries, b, -pairs.seam * c, moved_c)
            for link in range(links):
                change[link, 0] += moved_c[link, 0] + pairs.seam[link] * parts[link, 0]
                change[link, 1] += moved_b[link, 1] - pairs.seam[link] * parts[link, 1]
                change[link, 3] += moved_b[link, 3] + moved_c[link, 3]
            _vary(lattice, hops, parts, change, minors[sample, :, PLAIN_MINORS:])
            _by_mass(pairs, mass, inverse, columns, varied)
            _contract(lattice, pairs, varied, b, c, change)
            _vary(lattice, hops, parts, change, minors[sample, :, PLAIN_MINORS + 3 :])
    return log_det, slopes, minors
