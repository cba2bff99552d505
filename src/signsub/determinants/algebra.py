"""Compiled complex arithmetic and linear algebra."""

import numpy as np

from signsub.compiled import inline, kernel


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
        for i in range(size):
            factor = matrix[i, k]
            if i != k and factor != 0:
                for j in range(2 * size):
                    flat[i, j] -= factor.real * flat_rows[0, j] + factor.imag * flat_rows[1, j]
                matrix[i, k] = -factor * scale
    for k in range(size - 1, -1, -1):
        if pivots[k] != k:
            for i in range(size):
                matrix[i, k], matrix[i, pivots[k]] = matrix[i, pivots[k]], matrix[i, k]
    return complex(log_modulus, np.arctan2(phase.imag, phase.real))


@kernel
def invert_each(matrices: np.ndarray) -> np.ndarray:
    """Invert a batch in place, and return each log det."""
    log_dets = np.empty(len(matrices), np.complex128)
    for sample in range(len(matrices)):
        log_dets[sample] = invert(matrices[sample])
    return log_dets
