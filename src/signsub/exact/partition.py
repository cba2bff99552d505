"""log Z, density and condensate of the Thirring model, from the whole spectrum of its transfer matrix."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.special import logsumexp, softmax

from signsub.errors import NoExactSolutionError
from signsub.exact.checks import check_couplings, check_extent
from signsub.exact.fock import Sector
from signsub.exact.result import Exact
from signsub.exact.symmetry import blocks
from signsub.exact.transfer import Slice, log_link_integral

MAX_NX = 8


class Levels(NamedTuple):
    """The levels of one charge sector."""

    log_step: np.ndarray  # log of the level's weight per time slice
    mass_slope: np.ndarray  # its derivative in the mass
    copies: np.ndarray


def thirring(nt: int, nx: int, mass: float, g2: float, mu: float) -> Exact:
    """Solve the 1+1d staggered Thirring model for nx ≤ MAX_NX. Further calls with other nt or mu are cheap."""
    averaged = discrete(nt, nx, mass, g2, mu)
    return replace(averaged, log_z=averaged.log_z + 2 * nt * nx * log_link_integral(g2))


def discrete(nt: int, nx: int, mass: float, g2: float, mu: float) -> Exact:
    """Solve the model with links ±arccos r, whose Z is the mean of det K over all configurations."""
    check_extent("nt", nt)
    check_extent("nx", nx)
    check_couplings(mass, g2, mu)
    if nx > MAX_NX:
        raise NoExactSolutionError(f"the exact solution needs nx ≤ {MAX_NX} (any even nt), but nx is {nx}")
    sectors = [_thermal_sum(levels, nt) for levels in _spectrum(nx, mass, g2)]
    charges = np.arange(-nx, nx + 1)
    log_z, slopes = np.array(sectors)[abs(charges)].T
    log_terms = log_z + nt * mu * charges
    share = softmax(log_terms)
    return Exact(
        log_z=float(logsumexp(log_terms)) - nt * nx * math.log(2),
        density=float(charges[nx:] @ (share[nx:] - share[nx::-1])) / nx,
        # Z is even in the mass, so the massless condensate is zero rather than rounding noise.
        condensate=float(share @ slopes) / nx if mass else 0.0,
    )


def _thermal_sum(levels: Levels, nt: int) -> tuple[float, float]:
    """Return log Z_q, and its derivative in the mass per time slice."""
    log_terms = nt * levels.log_step + np.log(levels.copies)
    return logsumexp(log_terms), softmax(log_terms) @ levels.mass_slope


@lru_cache(maxsize=32)
def _spectrum(nx: int, mass: float, g2: float) -> tuple[Levels, ...]:
    """Return the levels of the charges 0 to nx; the negative charges mirror them."""
    return tuple(_levels(Sector(nx, charge), mass, g2) for charge in range(nx + 1))


def _levels(sector: Sector, mass: float, g2: float) -> Levels:
    step = Slice(sector, mass, g2)
    matrix = step.matrix()
    # ∂A/∂m = 2 Σ χ̄χ A, so a level's slope is the expectation of that operator.
    insertion = 2 * sum(sector.bilinear(x, x) for x in range(sector.nx))
    parts = []
    for basis, copies in blocks(sector):
        adjoint = basis.conj().T.tocsr()
        values, slopes = _diagonalise((adjoint @ matrix @ basis).toarray(), adjoint @ insertion @ basis)
        parts.append([np.log(values) / 2 + step.log_scale, slopes, np.full(len(values), copies)])
    return Levels(*np.concatenate(parts, axis=1))


def _diagonalise(step: np.ndarray, insertion: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Return the eigenvalues of A A†, less those lost in rounding, and the insertion's expectation in each."""
    values, vectors = linalg.eigh(step @ step.conj().T, driver="evd", overwrite_a=True)
    slopes = np.einsum("ij,ij->j", vectors.conj(), insertion @ vectors).real
    return values[values > 0], slopes[values > 0]
