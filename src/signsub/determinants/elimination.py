"""The solution of a small real system of equations, and its determinant."""

import numpy as np

from signsub.compiled import inline, lean_kernel
from signsub.determinants.long_products import ONE, log_of, times
from signsub.determinants.small_matrices import ADD, multiply
from signsub.vectors import LANES, entry, load, repeated, shaped, store

PANEL = 16  # columns; a multiple of LANES


@lean_kernel
def solve(rows: np.ndarray, work: np.ndarray) -> complex:
    """Given the `rows` of [A, B], turn B into A⁻¹ B, and return log det A. A is lost.

    This is Gauss-Jordan elimination. It works on a *panel* of a few columns at a time, and then on the later columns in
    one matrix product. The entries of A must not be far above 1.
    """
    size, length = rows.shape
    modulus = ONE
    is_negative = False
    for start in range(0, size, PANEL):
        stop = min(start + PANEL, size)
        for k in range(start, stop):
            best = _largest_from_diagonal(rows, k)
            _swap_rows(rows, k, best, start)
            pivot = entry(rows, (k, k))
            modulus = times(modulus, abs(pivot))
            is_negative ^= (pivot < 0) ^ (best != k)
            _eliminate(rows, k, start)
        if start + PANEL < length:
            _apply_panel(rows, start, stop, work)
    return complex(log_of(modulus), np.pi if is_negative else 0.0)


@inline
def _eliminate(rows: np.ndarray, k: int, start: int) -> None:
    """Eliminate column k within its panel. In its place comes the column of the matrix that does so."""
    pivot = entry(rows, (k, k))
    rows[k, k] = 1 + pivot  # so that the rows' own update leaves −factor/pivot in column k
    for turn in range(0, PANEL, LANES):
        j = start + (k // LANES * LANES + LANES + turn) % PANEL  # column k changes last, as all need it
        row = load(rows, (k, j)) * (1 / pivot)
        for i in range(len(rows)):
            store(rows, (i, j), load(rows, (i, j)) - entry(rows, (i, k)) * row)
        store(rows, (k, j), row)
    rows[k, k] = 1 / pivot


@inline
def _apply_panel(rows: np.ndarray, start: int, stop: int, work: np.ndarray) -> None:
    """Do to the later columns what the panel's eliminations have done within it."""
    size, length = rows.shape
    later = shaped(rows, (1, size, length))[:, :, start + PANEL :]
    pivot_rows = shaped(work, (1, stop - start, later.shape[2]))
    for k in range(start, stop):
        for j in range(0, later.shape[2], LANES):
            store(pivot_rows, (0, k - start, j), load(later, (0, k, j)))
            store(later, (0, k, j), repeated(0.0))
    multiply(rows[:, start:stop], pivot_rows, later, ADD)


@inline
def _largest_from_diagonal(matrix: np.ndarray, column: int) -> int:
    """Return the row of a column's largest entry, on the diagonal or below."""
    best = column
    largest = abs(entry(matrix, (column, column)))
    for row in range(column + 1, len(matrix)):
        modulus = abs(entry(matrix, (row, column)))
        best = row if modulus > largest else best
        largest = max(modulus, largest)
    return best


@inline
def _swap_rows(matrix: np.ndarray, one: int, other: int, start: int) -> None:
    for j in range(start, matrix.shape[1], LANES):
        kept = load(matrix, (one, j))
        store(matrix, (one, j), load(matrix, (other, j)))
        store(matrix, (other, j), kept)
