"""The staggered Dirac matrix in even-odd form, and its compiled linear algebra.

K = [[m, B], [C, m]] on (even, odd) sites, so det K = det M with M = m² − BC. Each link adds one term to B and one
to C, here called `b` and `c`; their product is −1/4 whatever the link's angle.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from signsub.compiled import inline, kernel


class Geometry(NamedTuple):
    """Which sites each link joins, and which four links meet at each site. Links are ordered [ν][t][x]."""

    even: np.ndarray
    odd: np.ndarray
    direction: np.ndarray  # +1 if the link runs from its even site to its odd one, else −1
    amplitude: np.ndarray  # direction · η / 2
    at_even: np.ndarray
    at_odd: np.ndarray
    onward: np.ndarray  # the three other links at each link's odd site


@cache
def geometry(nt: int, nx: int) -> Geometry:
    """Return the tables of an nt × nx lattice."""
    nu, t, x = np.indices((2, nt, nx)).reshape(3, -1)
    start, end = t * nx + x, (t + 1 - nu) % nt * nx + (x + nu) % nx
    direction = 1.0 - 2 * ((t + x) % 2)
    even, odd = np.where(direction > 0, start, end) // 2, np.where(direction > 0, end, start) // 2
    eta = np.where(nu == 0, np.where(t == 0, -1, 1), 1 - 2 * (t % 2))
    # Unsigned indices spare the kernels a test for negative ones.
    at_even, at_odd = (np.argsort(site, kind="stable").reshape(-1, 4).astype(np.uint64) for site in (even, odd))
    onward = at_odd[odd][at_odd[odd] != np.arange(len(odd))[:, None]].reshape(-1, 3)
    return Geometry(
        even.astype(np.uint64), odd.astype(np.uint64), direction, direction * eta / 2, at_even, at_odd, onward
    )


@inline
def norm(value: complex) -> float:
    """Return |value|²."""
    return value.real * value.real + value.imag * value.imag


@inline
def scaled(value: complex, factor: float) -> complex:
    """Return value · factor, without making the factor complex first."""
    return complex(value.real * factor, value.imag * factor)


@inline
def reciprocal(value: complex) -> complex:
    """Return 1/value, without the branches of a general complex division."""
    return scaled(value.conjugate(), 1.0 / norm(value))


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
        for j in range(4):
            for k in range(4):
                out, back = lattice.at_odd[site, j], lattice.at_odd[site, k]
                matrix[lattice.even[out], lattice.even[back]] -= b[out] * c[back]


@kernel
def invert(matrix: np.ndarray) -> complex:
    """Invert in place by Gauss-Jordan elimination with row pivoting, and return log det.

    At these sizes this is about twice as fast as LAPACK: it skips the zeros of the band, and updates each row as
    one run of real numbers.
    """
    size = len(matrix)
    flat, pivots = matrix.view(np.float64), np.empty(size, np.int64)
    rows = np.empty((2, size), np.complex128)
    flat_rows = rows.view(np.float64)
    log_modulus, phase = 0.0, 1.0 + 0j
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if norm(matrix[i, k]) > norm(matrix[best, k]):
                best = i
        pivots[k], pivot = best, matrix[best, k]
        modulus = np.sqrt(norm(pivot))
        log_modulus += np.log(modulus)
        phase *= pivot * ((1.0 if best == k else -1.0) / modulus)
        matrix[best, k], scale = 1.0, reciprocal(pivot)
        for j in range(size):
            entry = matrix[best, j] * scale
            matrix[best, j] = matrix[k, j]
            matrix[k, j], rows[0, j], rows[1, j] = entry, entry, complex(-entry.imag, entry.real)
        # Adding 1 to the pivot's place clears column k within the same run.
        rows[0, k] += 1
        rows[1, k] += 1j
        for i in range(size):
            factor = matrix[i, k]
            if i != k and factor != 0:
                for j in range(2 * size):
                    flat[i, j] -= factor.real * flat_rows[0, j] + factor.imag * flat_rows[1, j]
    for k in range(size - 1, -1, -1):
        if pivots[k] != k:
            for i in range(size):
                matrix[i, k], matrix[i, pivots[k]] = matrix[i, pivots[k]], matrix[i, k]
    return complex(log_modulus, np.arctan2(phase.imag, phase.real))
