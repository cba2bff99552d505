"""Products and copies of real matrices so small that a call of BLAS would cost more than its work."""

import numpy as np

from signsub.compiled import inline, lean_kernel
from signsub.vectors import LANES, SQUARE, entry, load, repeated, shaped, store, transpose_square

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
    if min(rows, columns) < SQUARE:
        for i in range(rows):
            for j in range(columns):
                target[j, i] = source[i, j]
        return
    for j in range(0, columns, SQUARE):
        for i in range(0, rows, SQUARE):
            transpose_square(source, (min(i, rows - SQUARE), min(j, columns - SQUARE)), target)  # the last may overlap


@lean_kernel
def scale_rows(matrices: np.ndarray, scales: np.ndarray) -> None:
    """Multiply the rows of a batch of matrices by the (batch, row) `scales`, if there are any."""
    for batch in range(len(matrices)):
        for i in range(scales.shape[1]):
            for j in range(0, matrices.shape[2], LANES):
                store(matrices, (batch, i, j), load(matrices, (batch, i, j)) * entry(scales, (batch, i)))
