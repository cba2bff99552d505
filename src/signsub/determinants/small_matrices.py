"""Linear algebra on real matrices so small that a call of BLAS would cost more than its work."""

import numpy as np

from signsub.compiled import inline, lean_kernel
from signsub.vectors import LANES, entry, load, repeated, shaped, store, total

TILE = 4  # rows of a product that are summed at once: enough to keep the multipliers busy, and few enough for AVX2
ADD, REPLACE = np.bool_(True), np.bool_(False)  # given Python's own, Numba would compile once for each


@lean_kernel
def multiply(left: np.ndarray, rights: np.ndarray, products: np.ndarray, adds: bool) -> None:
    """Put `left @ right` in each of the `products`, or add it, for a batch of `rights`."""
    last = len(left) - 1
    for batch in range(len(rights)):
        for top in range(0, len(left), TILE):
            rows = (top, min(top + 1, last), min(top + 2, last), min(top + 3, last))  # the last may come twice
            for column in range(0, rights.shape[2], LANES):
                _multiply_tile(left, rights, products, adds, batch, rows, column)


@inline
def _multiply_tile(
    left: np.ndarray, rights: np.ndarray, products: np.ndarray, adds: bool, batch: int, rows: tuple, column: int
) -> None:
    """Fill one vector in each of the four rows. Their sums stay in registers."""
    first = second = third = fourth = repeated(0.0)
    if adds:
        first = load(products, (batch, rows[0], column))
        second = load(products, (batch, rows[1], column))
        third = load(products, (batch, rows[2], column))
        fourth = load(products, (batch, rows[3], column))
    for k in range(left.shape[1]):
        right = load(rights, (batch, k, column))
        first += entry(left, (rows[0], k)) * right
        second += entry(left, (rows[1], k)) * right
        third += entry(left, (rows[2], k)) * right
        fourth += entry(left, (rows[3], k)) * right
    store(products, (batch, rows[0], column), first)
    store(products, (batch, rows[1], column), second)
    store(products, (batch, rows[2], column), third)
    store(products, (batch, rows[3], column), fourth)


@lean_kernel
def product(left: np.ndarray, right: np.ndarray, out: np.ndarray) -> None:
    """Put `left @ right` in `out`."""
    multiply(left, shaped(right, (1, *right.shape)), shaped(out, (1, *out.shape)), REPLACE)


@lean_kernel
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Do `target[:] = source` for contiguous arrays."""
    numbers = shaped(source, (source.size,))
    places = shaped(target, (source.size,))
    for i in range(0, source.size, LANES):
        store(places, (i,), load(numbers, (i,)))


@lean_kernel
def transpose(source: np.ndarray, target: np.ndarray) -> None:
    """Do `target[:] = source.T`."""
    rows, columns = source.shape
    for j in range(np.uint64(columns)):
        for i in range(np.uint64(rows)):
            target[j, i] = source[i, j]


@lean_kernel
def orthonormalise(rows: np.ndarray) -> float:
    """Run Gram-Schmidt on the rows, and return the log of the factor that a determinant of them loses.

    Two finished rows at a time are taken out of the later ones, which halves the passes through the memory. Each row
    must begin with as many zeros as there are rows after it. Those stay zero, and to skip them saves a third.
    """
    size, length = rows.shape
    log = 0.0
    for first in range(0, size, 2):
        log += _normalise(rows, first)
        second = first + 1
        if second == size:
            break
        overlap = _overlap(rows, first, second)
        for j in range(0, length, LANES):
            store(rows, (second, j), load(rows, (second, j)) - overlap * load(rows, (first, j)))
        log += _normalise(rows, second)

        start = (size - 1 - second) // LANES * LANES
        for k in range(second + 1, size):
            with_first = with_second = repeated(0.0)
            for j in range(start, length, LANES):
                with_first += load(rows, (k, j)) * load(rows, (first, j))
                with_second += load(rows, (k, j)) * load(rows, (second, j))
            along_first = total(with_first)
            along_second = total(with_second)
            for j in range(start, length, LANES):
                rest = load(rows, (k, j)) - along_first * load(rows, (first, j))
                store(rows, (k, j), rest - along_second * load(rows, (second, j)))
    return log


@inline
def _overlap(rows: np.ndarray, one: int, other: int) -> float:
    products = repeated(0.0)
    for j in range(0, rows.shape[1], LANES):
        products += load(rows, (one, j)) * load(rows, (other, j))
    return total(products)


@inline
def _normalise(rows: np.ndarray, row: int) -> float:
    """Return the log of the length that the row had."""
    norm = np.sqrt(_overlap(rows, row, row))
    for j in range(0, rows.shape[1], LANES):
        store(rows, (row, j), load(rows, (row, j)) * (1 / norm))
    return np.log(norm)


@lean_kernel
def solve(matrix: np.ndarray, given: np.ndarray, solution: np.ndarray) -> complex:
    """Put `matrix`⁻¹ `given` in `solution`, and return log det `matrix`. The other two are lost.

    Gauss-Jordan elimination inverts the matrix in its own place, which fits in the fastest cache. Its entries must not
    be far above 1.
    """
    size = len(matrix)
    log = 0.0
    is_negative = False
    for k in range(size):
        best = _largest_from_diagonal(matrix, k)
        _swap_rows(matrix, k, best)
        _swap_rows(given, k, best)
        pivot = entry(matrix, (k, k))
        log += np.log(abs(pivot))
        is_negative ^= (pivot < 0) ^ (best != k)

        # Column k is to become that of the inverse, −factor/pivot. This entry does that within the rows' own update.
        matrix[k, k] = 1 + pivot
        for j in range(0, size, LANES):
            store(matrix, (k, j), load(matrix, (k, j)) * (1 / pivot))
        for i in range(size):
            if i != k:
                factor = entry(matrix, (i, k))
                for j in range(0, size, LANES):
                    store(matrix, (i, j), load(matrix, (i, j)) - factor * load(matrix, (k, j)))
        matrix[k, k] = 1 / pivot
    product(matrix, given, solution)
    return complex(log, np.pi if is_negative else 0.0)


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
def _swap_rows(matrix: np.ndarray, one: int, other: int) -> None:
    for j in range(0, matrix.shape[1], LANES):
        kept = load(matrix, (one, j))
        store(matrix, (one, j), load(matrix, (other, j)))
        store(matrix, (other, j), kept)
