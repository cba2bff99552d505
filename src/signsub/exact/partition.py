"""log Z, density and condensate of the Thirring model, from the whole spectrum of its transfer matrix."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import logsumexp, softmax

from signsub.errors import NoExactSolutionError
from signsub.exact.fock import Sector
from signsub.exact.result import Exact
from signsub.exact.symmetry import blocks
from signsub.exact.transfer import Slice, log_link_integral
from signsub.kinds.models import MOST_SOLVED_SITES
from signsub.options.requirements import require_couplings, require_even


class Levels(NamedTuple):
    """The levels of one charge sector."""

    log_step: np.ndarray  # log of the level's weight per time slice
    mass_slope: np.ndarray  # its derivative in the mass
    copies: np.ndarray


def thirring(
    nt: int, nx: int, mass: float, g2: float, mu: float, ny: int | None = None, nz: int | None = None
) -> Exact:
    """Solve the staggered Thirring model with one flavour. Further calls with other nt or mu are cheap."""
    averaged = discrete(nt, nx, mass, g2, mu, ny, nz)
    extents = [nt, *filter(None, (nx, ny, nz))]
    links = len(extents) * math.prod(extents)
    return replace(averaged, log_z=averaged.log_z + links * log_link_integral(g2))


def discrete(
    nt: int, nx: int, mass: float, g2: float, mu: float, ny: int | None = None, nz: int | None = None
) -> Exact:
    """Solve the model with links ±arccos r, whose Z is the mean of det K over all configurations."""
    space = {"nx": nx} | {name: extent for name, extent in (("ny", ny), ("nz", nz)) if extent is not None}
    for name, extent in {"nt": nt, **space}.items():
        require_even(name, extent)
    require_couplings(mass, g2, mu)
    if (sites := math.prod(space.values())) > MOST_SOLVED_SITES:
        name = "·".join(space)
        raise NoExactSolutionError(
            f"the exact solution needs {name} ≤ {MOST_SOLVED_SITES} (any even nt), but {name} is {sites}"
        )
    # Z does not depend on the order of the spatial axes.
    sectors = [_thermal_sum(levels, nt) for levels in _spectrum(tuple(sorted(space.values())), mass, g2)]
    charges = np.arange(-sites, sites + 1)
    log_z, slopes = np.array(sectors)[abs(charges)].T
    log_terms = log_z + nt * mu * charges
    share = softmax(log_terms)
    return Exact(
        log_z=float(logsumexp(log_terms)) - nt * sites * math.log(2),
        density=float(charges[sites:] @ (share[sites:] - share[sites::-1])) / sites,
        # Z is even in the mass, so the massless condensate is zero rather than rounding noise.
        condensate=float(share @ slopes) / sites if mass else 0.0,
    )


def solve_thirring(model: Any) -> Exact:
    """Return `thirring` at a model's parameters."""
    return thirring(model.nt, model.nx, model.mass, model.g2, model.mu, model.ny, model.nz)


def solve_discrete(model: Any) -> Exact:
    """Return `discrete` at a model's parameters."""
    return discrete(model.nt, model.nx, model.mass, model.g2, model.mu, model.ny, model.nz)


def _thermal_sum(levels: Levels, nt: int) -> tuple[float, float]:
    """Return log Z_q, and its derivative in the mass per time slice."""
    log_terms = nt * levels.log_step + np.log(levels.copies)
    return logsumexp(log_terms), softmax(log_terms) @ levels.mass_slope


@lru_cache(maxsize=32)
def _spectrum(extents: tuple[int, ...], mass: float, g2: float) -> tuple[Levels, ...]:
    """Return the levels of the charges from 0 up; the negative charges mirror them."""
    return tuple(_levels(Sector(extents, charge), mass, g2) for charge in range(math.prod(extents) + 1))


def _levels(sector: Sector, mass: float, g2: float) -> Levels:
    step = Slice(sector, mass, g2)
    matrix = step.matrix()
    # ∂A/∂m = 2 Σ χ̄χ A, so a level's slope is the expectation of that operator.
    insertion = 2 * sum(sector.bilinear(x, x) for x in range(sector.sites))
    parts = []
    for basis, copies in blocks(sector):
        adjoint = basis.conj().T.tocsr()
        block = (adjoint @ matrix @ basis).tocsr()
        inserted = (adjoint @ insertion @ basis).tocsr()
        # Across an axis of two sites no charge moves, which cuts a block further.
        count, labels = connected_components(block != 0, directed=False)
        for states in (np.flatnonzero(labels == label) for label in range(count)):
            values, slopes = _diagonalise(block[states][:, states].toarray(), inserted[states][:, states])
            parts.append([np.log(values) / 2 + step.log_scale, slopes, np.full(len(values), copies)])
    return Levels(*np.concatenate(parts, axis=1))


def _diagonalise(step: np.ndarray, insertion: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues of A A†, less those lost in rounding, and the insertion's expectation in each."""
    values, vectors = linalg.eigh(step @ step.conj().T, driver="evd", overwrite_a=True)
    slopes = np.einsum("ij,ij->j", vectors.conj(), insertion @ vectors).real
    return values[values > 0], slopes[values > 0]
