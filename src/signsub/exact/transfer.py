"""The transfer matrix of the Thirring model, once its links are integrated out."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.special import i0e, i1e

from signsub.exact.fock import Sector


def log_link_integral(g2: float) -> float:
    """Return the log of ∫ e^{−b(1 − cos A)} dA/2π, with b = 2/g²."""
    return math.log(i0e(2 / g2))


def hopping(g2: float) -> float:
    """Return r = ⟨e^{iA}⟩ = I₁(b)/I₀(b), the factor that a link puts on a single hop."""
    return float(i1e(2 / g2) / i0e(2 / g2))


class Slice:
    """One time step A of the link-averaged det 2K, in one charge sector.

    A = W^½ Π_x (1 + 2m χ̄_x χ_x) Π_xy (1 + r h + h²/2) W^½, with h = η (χ̄_x χ_y − χ̄_y χ_x) on each spatial link, and W
    a factor r for each time link that carries a single hop. The staggered phases turn every other step into Aᵀ, so
    the sector adds e^{nt μ q} Tr (A Aᵀ)^{nt/2} to the average, and none of its terms is negative.

    A is e^{log_scale} times the product of `factors`, whose entries stay of order 1 at any mass and coupling.
    """

    def __init__(self, sector: Sector, mass: float, g2: float) -> None:
        r = hopping(g2)
        heavy = max(1.0, 2 * mass)
        sites = sector.sites
        charge = sector.charge
        surplus = sector.count(sector.unpaired()) - charge
        root_weight = math.sqrt(r) ** surplus
        self.log_scale = charge * math.log(r) + (sites - charge) * math.log(heavy)
        self.factors = [
            sparse.diags_array(root_weight * (1 / heavy) ** surplus, format="csr"),
            *(_site_factor(sector, x, mass, heavy) for x in range(sites)),
            *_link_factors(sector, r),
            sparse.diags_array(root_weight, format="csr"),
        ]

    def matrix(self) -> sparse.csr_array:
        """Return the product of the factors."""
        product = self.factors[0]
        for factor in self.factors[1:]:
            product = product @ factor
        return product

    def two_steps(self, vector: np.ndarray) -> np.ndarray:
        """Apply the scaled A Aᵀ factor by factor, for sectors whose matrix is too large to hold."""
        for factor in self.factors:
            vector = factor.T @ vector
        for factor in reversed(self.factors):
            vector = factor @ vector
        return vector


def _site_factor(sector: Sector, x: int, mass: float, heavy: float) -> sparse.csr_array:
    """Return 1 + 2m χ̄χ, divided by `heavy` unless a single hop blocks the site."""
    blocked = (sector.unpaired() >> x) & 1
    return sparse.diags_array(np.where(blocked, 1, 1 / heavy), format="csr") + 2 * mass / heavy * sector.bilinear(x, x)


def _link_factors(sector: Sector, r: float) -> Iterator[sparse.csr_array]:
    """Yield the factors of the spatial links. The two that join the same sites come as one, without single hops."""
    extents = sector.extents
    unit = sparse.eye_array(sector.size, format="csr")
    sites = np.arange(sector.sites).reshape(extents)
    for axis, extent in enumerate(extents):
        for at in np.ndindex(extents):
            x = int(sites[at])
            y = int(np.roll(sites, -1, axis)[at])
            hop = (-1) ** sum(at[:axis]) * (sector.bilinear(x, y) - sector.bilinear(y, x))
            if extent > 2:
                yield unit + r * hop + hop @ hop / 2
            elif x < y:
                yield unit + (1 - r * r) * (hop @ hop)
