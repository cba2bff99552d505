"""Linear algebra on real matrices so small that a call of BLAS would cost more than its work."""

import numpy as np

from signsub.compiled import inline, lean_kernel
from signsub.vectors import LANES, SQUARE, entry, load, repeated, shaped, store, total, transpose_square

TILE = 4  # rows of a product that are summed at once: enough to keep the multipliers busy, and few enough for AVX2
ADD, REPLACE = np.bool_(True), np.bool_(False)  # given Python's own, Numba would compile once for each
PANEL = 16  # a multiple of LANES
ONE = (0.0, 1.0)  # see `_times`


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


@lean_kernel
def orthonormalise(rows: np.ndarray) -> float:
    """Run Gram-Schmidt on the rows, and return the log of the factor that a determinant of them loses.

    Two finished rows at a time are taken out of the later ones, which halves the passes through the memory. Each row
    must begin with as many zeros as there are rows after it. Those stay zero, and to skip them saves a third.
    """
    size, length = rows.shape
    lost = ONE
    for first in range(0, size, 2):
        lost = _times(lost, _normalise(rows, first))
        second = first + 1
        if second == size:
            break
        overlap = _overlap(rows, first, second)
        for j in range(0, length, LANES):
            store(rows, (second, j), load(rows, (second, j)) - overlap * load(rows, (first, j)))
        lost = _times(lost, _normalise(rows, second))

        start = (size - 1 - second) // LANES * LANES
        for later in range(second + 1, size, 2):
            _take_out(rows, first, second, later, min(later + 1, size - 1), start)
    return _log(lost)


@inline
def _take_out(rows: np.ndarray, first: int, second: int, upper: int, lower: int, start: int) -> None:
    """Make the `upper` and the `lower` row, which may be the same, orthogonal to two finished ones."""
    upper_first = upper_second = lower_first = lower_second = repeated(0.0)
    for j in range(start, rows.shape[1], LANES):
        upper_first += load(rows, (upper, j)) * load(rows, (first, j))
        upper_second += load(rows, (upper, j)) * load(rows, (second, j))
        lower_first += load(rows, (lower, j)) * load(rows, (first, j))
        lower_second += load(rows, (lower, j)) * load(rows, (second, j))
    along_first = total(upper_first), total(lower_first)
    along_second = total(upper_second), total(lower_second)
    for j in range(start, rows.shape[1], LANES):
        one = load(rows, (first, j))
        other = load(rows, (second, j))
        new_upper = load(rows, (upper, j)) - along_first[0] * one - along_second[0] * other
        new_lower = load(rows, (lower, j)) - along_first[1] * one - along_second[1] * other
        store(rows, (upper, j), new_upper)
        store(rows, (lower, j), new_lower)


@inline
def _times(number: tuple[float, float], factor: float) -> tuple[float, float]:
    """Multiply a number that is held as (log, rest). A log is slow, so it is taken only to keep the rest in range."""
    log, rest = number
    rest *= factor
    return (log, rest) if 1e-100 < rest < 1e100 else (log + np.log(rest), 1.0)


@inline
def _log(number: tuple[float, float]) -> float:
    log, rest = number
    return log + np.log(rest)


@inline
def _overlap(rows: np.ndarray, one: int, other: int) -> float:
    products = repeated(0.0)
    for j in range(0, rows.shape[1], LANES):
        products += load(rows, (one, j)) * load(rows, (other, j))
    return total(products)


@inline
def _normalise(rows: np.ndarray, row: int) -> float:
    """Return the length that the row had."""
    norm = np.sqrt(_overlap(rows, row, row))
    for j in range(0, rows.shape[1], LANES):
        store(rows, (row, j), load(rows, (row, j)) * (1 / norm))
    return norm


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
            modulus = _times(modulus, abs(pivot))
            is_negative ^= (pivot < 0) ^ (best != k)
            _eliminate(rows, k, start)
        if start + PANEL < length:
            _apply_panel(rows, start, stop, work)
    return complex(_log(modulus), np.pi if is_negative else 0.0)


@inline
def _eliminate(rows: np.ndarray, k: int, start: int) -> None:
    """Eliminate column k within its panel. In its place comes the column of the matrix that does so."""
    stop = min(start + PANEL, rows.shape[1])
    pivot = entry(rows, (k, k))
    rows[k, k] = 1 + pivot  # so that the rows' own update leaves −factor/pivot in column k
    for j in range(start, stop, LANES):
        store(rows, (k, j), load(rows, (k, j)) * (1 / pivot))
    for i in range(len(rows)):
        if i != k:
            factor = entry(rows, (i, k))
            for j in range(start, stop, LANES):
                store(rows, (i, j), load(rows, (i, j)) - factor * load(rows, (k, j)))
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
