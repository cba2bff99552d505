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


@inline
def times_i(value: complex) -> complex:
    """Return i · value.

    A complex multiple of a row is f · row = Re f · row + Im f · (i row). So a kernel that stores i row beside the row
    can view both as real numbers, and add the multiple in a loop that vectorises.
    """
    return complex(-value.imag, value.real)


@kernel
def invert(matrix: np.ndarray) -> complex:
    """Invert in place by Gauss-Jordan elimination with row pivoting, and return log det.

    For small lattices this is about twice as fast as LAPACK: it skips the zeros of the band, and updates each row as
    one run of real numbers.
    """
    size = len(matrix)
    pivot_rows = np.empty(size, np.int64)
    row = np.empty((2, size), np.complex128)  # the pivot's row, and i times it
    real_matrix = matrix.view(np.float64)
    real_row = row.view(np.float64)
    log_modulus = 0.0
    phase = 1.0 + 0j
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if norm(matrix[i, k]) > norm(matrix[best, k]):
                best = i
        pivot = matrix[best, k]
        pivot_rows[k] = best

        modulus = np.sqrt(norm(pivot))
        log_modulus += np.log(modulus)
        swap_sign = 1.0 if best == k else -1.0
        phase *= pivot * (swap_sign / modulus)

        # Swap the pivot's row into place and divide it by the pivot. Column k now starts to hold the inverse.
        scale = reciprocal(pivot)
        matrix[best, k] = 1.0
        for j in range(size):
            entry = matrix[best, j] * scale
            matrix[best, j] = matrix[k, j]
            matrix[k, j] = entry
            row[0, j] = entry
            row[1, j] = times_i(entry)

        for i in range(size):
            factor = matrix[i, k]
            if i != k and factor != 0:
                for j in range(2 * size):
                    real_matrix[i, j] -= factor.real * real_row[0, j] + factor.imag * real_row[1, j]
                matrix[i, k] = -factor * scale

    # Swapping rows of a matrix swaps columns of its inverse, so undo that.
    for k in range(size - 1, -1, -1):
        other = pivot_rows[k]
        if other != k:
            for i in range(size):
                matrix[i, k], matrix[i, other] = matrix[i, other], matrix[i, k]
    return complex(log_modulus, np.arctan2(phase.imag, phase.real))


@kernel
def invert_each(matrices: np.ndarray) -> np.ndarray:
    """Invert a batch in place, and return each log det."""
    log_dets = np.empty(len(matrices), np.complex128)
    for sample in range(len(matrices)):
        log_dets[sample] = invert(matrices[sample])
    return log_dets
