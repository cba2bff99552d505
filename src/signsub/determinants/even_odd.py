"""A staggered matrix in even-odd form.

K = [[m, B], [C, m]] on (even, odd) sites, so det K = det M with M = m² − BC. Each link adds one term to B and one
to C, here called `b` and `c`; their product does not depend on the link's angle.
"""

from typing import NamedTuple

import numpy as np

from signsub.compiled import inline, kernel
from signsub.determinants.algebra import reciprocal, scaled
from signsub.determinants.matrix import FermionMatrix


class Geometry(NamedTuple):
    """Which sites each link joins, and which links meet at each site."""

    even: np.ndarray
    odd: np.ndarray
    direction: np.ndarray  # +1 if the link runs from its even site to its odd one, else −1
    amplitude: np.ndarray  # direction times the forward block
    at_even: np.ndarray
    at_odd: np.ndarray
    onward: np.ndarray  # the other links at each link's odd site
    slots: tuple[int, ...]  # one for each link at a site; a tuple's length is a constant to the compiler


def geometry_of(matrix: FermionMatrix, places: np.ndarray) -> Geometry:
    """Return the tables of a staggered matrix, given each site's place among those of its parity."""
    lattice, (start, end) = matrix.lattice, matrix.lattice.link_ends()
    slots, direction = 2 * lattice.classes, 1.0 - 2 * (lattice.coordinates.sum(1)[start] % 2)
    even, odd = places[np.where(direction > 0, start, end)], places[np.where(direction > 0, end, start)]
    at_even, at_odd = (np.argsort(site, kind="stable").reshape(-1, slots) for site in (even, odd))
    onward = at_odd[odd][at_odd[odd] != np.arange(len(odd))[:, None]].reshape(-1, slots - 1)
    # Unsigned indices spare the kernels a test for negative ones.
    ends, tables = ([part.astype(np.uint64) for part in parts] for parts in ((even, odd), (at_even, at_odd, onward)))
    amplitude = direction * matrix.forward.real.ravel()
    return Geometry._make([*ends, direction, amplitude, *tables, tuple(range(slots))])


@inline
def hops(amplitude: float, direction: float, factor: complex) -> tuple[complex, complex]:
    """Return (b, c) of a link whose forward hop carries `factor` = e^{iz + μδ}."""
    forward, backward = factor, reciprocal(factor)
    if direction < 0:
        forward, backward = backward, forward
    return scaled(forward, amplitude), scaled(backward, -amplitude)


@kernel
def assemble(matrix: np.ndarray, lattice: Geometry, mass: float, b: np.ndarray, c: np.ndarray) -> None:
    """Fill `matrix` with m² − BC."""
    matrix[:] = 0
    for site in range(len(matrix)):
        matrix[site, site] += mass * mass
        for j in range(len(lattice.slots)):
            for k in range(len(lattice.slots)):
                out, back = lattice.at_odd[site, j], lattice.at_odd[site, k]
                matrix[lattice.even[out], lattice.even[back]] -= b[out] * c[back]
