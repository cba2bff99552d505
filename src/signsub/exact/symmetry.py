"""Bases in which the transfer matrix of a charge sector falls into small blocks, real wherever possible.

The symmetries act along the slice's last axis. Any other axis has two sites, and so no single hops.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy import sparse

from signsub.exact.fock import Sector


def blocks(sector: Sector) -> Iterator[tuple[sparse.csc_array, int]]:
    """Yield the orthonormal basis of each distinct block, and the number of blocks that share its spectrum."""
    nx = sector.extents[-1]
    odd = sector.charge % 2
    translation = _translation(sector)
    parity = _parity(sector)
    # Complex conjugation takes momentum k to −k; parity takes it to π − k if the charge is odd, else to −k.
    period = nx // 2 if odd else nx
    for k, copies in Counter(min(k % period, -k % period) for k in range(nx)).items():
        bases = [_momentum_basis(translation, nx, k)]
        if sector.charge == 0:
            bases = _split(bases, _charge_conjugation(sector))
        if (2 * k + odd * nx // 2) % nx == 0:
            bases = _split(bases, parity)
        elif not odd:
            bases = [_real_form(basis, parity) for basis in bases]
        yield from ((basis, copies) for basis in bases)


def _translation(sector: Sector) -> sparse.csr_array:
    ring, x = _places(sector)
    shifted = ring + (x + 1) % sector.extents[-1]
    return sector.substitution(np.r_[shifted, shifted + sector.sites], np.zeros(2 * sector.sites, dtype=np.int64))


def _parity(sector: Sector) -> sparse.csr_array:
    """Return χ_x → (−1)^x χ_{−x}, and the same for χ̄."""
    ring, x = _places(sector)
    reflected = ring + -x % sector.extents[-1]
    return sector.substitution(np.r_[reflected, reflected + sector.sites], np.r_[x, x] % 2)


def _charge_conjugation(sector: Sector) -> sparse.csr_array:
    """Return χ_x → (−1)^x χ̄_x, χ̄_x → −(−1)^x χ_x."""
    x = np.arange(sector.sites)
    return sector.substitution(np.r_[x + sector.sites, x], np.r_[x, x + 1] % 2)


def _places(sector: Sector) -> tuple[np.ndarray, np.ndarray]:
    """Return the first site of each site's ring along the last axis, and its place on that ring."""
    x = np.arange(sector.sites) % sector.extents[-1]
    return np.arange(sector.sites) - x, x


def _momentum_basis(translation: sparse.csr_array, nx: int, k: int) -> sparse.csc_array:
    """Return one plane wave of momentum 2πk/nx for each orbit of the translation that can carry it."""
    phase = np.exp(2j * np.pi * k / nx)
    step = translation * (phase if 2 * k % nx else phase.real)
    power = total = sparse.eye_array(translation.shape[0], format="csr")
    lowest = power.indices
    for _ in range(nx - 1):
        power = step @ power
        total = total + power
        lowest = np.minimum(lowest, power.indices)
    return _normalised(total.tocsc()[:, np.unique(lowest)])


def _split(bases: list[sparse.csc_array], involution: sparse.csr_array) -> list[sparse.csc_array]:
    """Split each basis into the even and the odd part under an involution that permutes its vectors up to phases."""
    leaders = [_pair_leaders(basis, involution @ basis) for basis in bases]
    parts = [_normalised(vectors + sign * (involution @ vectors)) for vectors in leaders for sign in (1, -1)]
    return [part for part in parts if part.shape[1]]


def _real_form(basis: sparse.csc_array, parity: sparse.csr_array) -> sparse.csc_array:
    """Trade complex plane waves for as many real standing waves of even parity, which see the same spectrum."""
    leaders = _pair_leaders(basis, parity @ basis.conj())
    waves = leaders + parity @ leaders
    real = waves.real.tocsc(copy=True)
    imaginary = waves.imag.tocsc(copy=True)
    # An orbit that is its own mirror image gives one wave twice; keep the larger copy.
    own_mirror = abs((leaders * (parity @ leaders)).sum(axis=0)) > 0.5
    real_larger = _norms(real) >= _norms(imaginary)
    kept = [
        real[:, np.flatnonzero(~own_mirror | real_larger)],
        imaginary[:, np.flatnonzero(~own_mirror | ~real_larger)],
    ]
    return _normalised(sparse.hstack(kept, format="csc"))


def _pair_leaders(basis: sparse.csc_array, image: sparse.csc_array) -> sparse.csc_array:
    """Return one vector from each pair that a symmetry swaps, and each vector that it keeps."""
    rows, columns = (abs(basis.conj().T @ image) > 0.5).nonzero()
    return basis[:, np.sort(columns[columns <= rows])]


def _norms(vectors: sparse.csc_array) -> np.ndarray:
    return np.sqrt(abs(vectors).power(2).sum(axis=0))


def _normalised(vectors: sparse.csc_array) -> sparse.csc_array:
    """Scale the columns to length 1, dropping those that cancelled; the others are at least that long."""
    norms = _norms(vectors)
    kept = np.flatnonzero(norms > 0.5)
    return (vectors.tocsc()[:, kept] @ sparse.diags_array(1 / norms[kept])).tocsc()
