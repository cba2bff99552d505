"""A staggered matrix in even-odd form.

K = [[m, B], [C, m]] on (even, odd) sites, so det K = det M with M = m² − BC. Each link adds one term to B and one
to C, here called `b` and `c`; their product does not depend on the link's angle. All of G = K⁻¹ follows from W = M⁻¹:

    G_eo = −WB,    G_oe = −CW,    G_ee G_oo = W (1 + CWB), which holds at m = 0 too.
"""

from typing import Any, NamedTuple

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.algebra import reciprocal, scaled
from signsub.determinants.matrix import FermionMatrix

# The contractions of each link. The subscripts e and o stand for the link's own even and odd site.
CONTRACTIONS = 4
CW_OE, WB_EO, W_EE, CWB_OO = range(CONTRACTIONS)


class Geometry(NamedTuple):
    """Which sites each link joins, and which links meet at each site.

    Even and odd sites are numbered separately. A link's *slot* is its place among the 2d links at a site.
    """

    even: np.ndarray  # each link's even site
    odd: np.ndarray  # each link's odd site
    direction: np.ndarray  # +1 if the link runs from its even site to its odd one, else −1
    amplitude: np.ndarray  # direction times the forward block
    at_even: np.ndarray  # the link in each (even site, slot)
    at_odd: np.ndarray  # the link in each (odd site, slot)
    onward: np.ndarray  # the other links at each link's odd site
    slots: tuple[int, ...]  # 0 … 2d − 1; a tuple's length is a constant to the compiler, which then unrolls loops


def geometry_of(matrix: FermionMatrix, places: np.ndarray) -> Geometry:
    """Return the tables of a staggered matrix, given each site's place among those of its parity."""
    lattice = matrix.lattice
    slots = 2 * lattice.classes
    start, end = lattice.link_ends()
    starts_even = lattice.coordinates[start].sum(1) % 2 == 0
    direction = np.where(starts_even, 1.0, -1.0)
    even = places[np.where(starts_even, start, end)]
    odd = places[np.where(starts_even, end, start)]

    at_even = np.argsort(even, kind="stable").reshape(-1, slots)
    at_odd = np.argsort(odd, kind="stable").reshape(-1, slots)
    at_own_odd = at_odd[odd]
    is_other = at_own_odd != np.arange(lattice.size)[:, None]
    onward = at_own_odd[is_other].reshape(-1, slots - 1)
    return Geometry(
        even=even.astype(np.uint64),
        odd=odd.astype(np.uint64),
        direction=direction,
        amplitude=direction * matrix.forward.real.ravel(),
        at_even=at_even.astype(np.uint64),
        at_odd=at_odd.astype(np.uint64),
        onward=onward.astype(np.uint64),
        slots=tuple(range(slots)),
    )


def pair_places(geometry: Geometry) -> np.ndarray:
    """Return where the entry for each (odd site, slot, slot) stands in the flattened M or W.

    Two links at one odd site lead to a *pair* of even sites. M has no entries but those of pairs.
    """
    ends = geometry.even[geometry.at_odd]
    return ends[:, :, None] * len(ends) + ends[:, None, :]


@inline
def oriented(direction: float, even: complex, odd: complex) -> tuple[complex, complex]:
    """Order what belongs to a link's even and odd end as (start, end)."""
    return (even, odd) if direction > 0 else (odd, even)


@inline
def hops(amplitude: float, direction: float, factor: complex) -> tuple[complex, complex]:
    """Return (b, c) of a link whose forward hop carries `factor` = e^{iz + μδ}."""
    from_even = factor
    from_odd = reciprocal(factor)
    if direction < 0:
        from_even, from_odd = from_odd, from_even
    return scaled(from_even, amplitude), scaled(from_odd, -amplitude)


@kernel
def assemble(matrix: np.ndarray, geometry: Geometry, mass: float, b: np.ndarray, c: np.ndarray) -> None:
    """Fill `matrix` with m² − BC."""
    matrix[:] = 0
    for site in range(len(matrix)):
        matrix[site, site] += mass * mass
        for j in range(len(geometry.slots)):
            for k in range(len(geometry.slots)):
                there = geometry.at_odd[site, j]
                back = geometry.at_odd[site, k]
                matrix[geometry.even[there], geometry.even[back]] -= b[there] * c[back]


@inline
def contract_link(
    geometry: Geometry, places: np.ndarray, entries: np.ndarray, b: np.ndarray, c: np.ndarray, site: int, slot: int
) -> tuple[Any, Any, Any]:
    """Return (CW)_oe, (WB)_eo and W_ee of the link in a slot of an odd site, for real or complex W.

    This reads W on pairs only: `places` says where each (odd site, slot, slot) stands in the flat array `entries`.
    """
    cw = wb = entries.dtype.type(0)
    for k in range(len(geometry.slots)):
        other = geometry.at_odd[site, k]
        cw += c[other] * entries[places[site, k, slot]]
        wb += entries[places[site, slot, k]] * b[other]
    return cw, wb, entries[places[site, slot, slot]]
