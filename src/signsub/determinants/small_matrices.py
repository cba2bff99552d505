"""Linear algebra on real matrices so small that a call of BLAS would cost more than its work."""

import numpy as np

from signsub.compiled import lean_kernel
from signsub.vectors import LANES, entry, load, repeated, shaped, store, total

TILE = 8  # rows of a product that are summed at once, which keeps all the processor's multipliers busy
ADD, REPLACE = np.bool_(True), np.bool_(False)  # given Python's own, Numba would compile once for each


@lean_kernel
def multiply(left: np.ndarray, rights: np.ndarray, products: np.ndarray, adds: bool) -> None:
    """Put `left @ right` in each of the `products`, or add it, for a batch of `rights`."""
    rows, depth = left.shape
    last = rows - 1
    for batch in range(len(rights)):
        for column in range(0, rights.shape[2], LANES):
            for top in range(0, rows, TILE):
                zero = repeated(0.0)
                sums = (zero, zero, zero, zero, zero, zero, zero, zero)
                for k in range(depth):
                    right = load(rights, (batch, k, column))
                    sums = (
                        sums[0] + entry(left, (top, k)) * right,
                        sums[1] + entry(left, (min(top + 1, last), k)) * right,
                        sums[2] + entry(left, (min(top + 2, last), k)) * right,
                        sums[3] + entry(left, (min(top + 3, last), k)) * right,
                        sums[4] + entry(left, (min(top + 4, last), k)) * right,
                        sums[5] + entry(left, (min(top + 5, last), k)) * right,
                        sums[6] + entry(left, (min(top + 6, last), k)) * right,
                        sums[7] + entry(left, (min(top + 7, last), k)) * right,
                    )
                for row in range(TILE):
                    if top + row < rows:
                        place = (batch, top + row, column)
                        store(products, place, sums[row] + load(products, place) if adds else sums[row])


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
    """Run Gram-Schmidt on the rows, and return the log of the factor that a determinant of them loses."""
    size, length = rows.shape
    log = 0.0
    for i in range(size):
        squares = repeated(0.0)
        for j in range(0, length, LANES):
            squares += load(rows, (i, j)) * load(rows, (i, j))
        norm = np.sqrt(total(squares))
        log += np.log(norm)
        for j in range(0, length, LANES):
            store(rows, (i, j), load(rows, (i, j)) * (1 / norm))
        for k in range(i + 1, size):
            products = repeated(0.0)
            for j in range(0, length, LANES):
                products += load(rows, (k, j)) * load(rows, (i, j))
            overlap = total(products)
            for j in range(0, length, LANES):
                store(rows, (k, j), load(rows, (k, j)) - overlap * load(rows, (i, j)))
    return log


@lean_kernel
def solve(system: np.ndarray) -> complex:
    """Turn the right half of [A, B] into A⁻¹ B by Gauss-Jordan elimination, and return log det A. A is lost."""
    size, length = system.shape
    log = 0.0
    is_negative = False
    for k in range(size):
        best = k
        for i in range(k + 1, size):
            if abs(entry(system, (i, k))) > abs(entry(system, (best, k))):
                best = i
        pivot = entry(system, (best, k))
        log += np.log(abs(pivot))
        is_negative ^= (pivot < 0) ^ (best != k)

        start = k - k % LANES  # the columns before k are done with
        for j in range(start, length, LANES):
            scaled = load(system, (best, j)) * (1 / pivot)
            store(system, (best, j), load(system, (k, j)))
            store(system, (k, j), scaled)
        for i in range(size):
            if i != k:
                factor = entry(system, (i, k))
                for j in range(start, length, LANES):
                    store(system, (i, j), load(system, (i, j)) - factor * load(system, (k, j)))
    return complex(log, np.pi if is_negative else 0.0)
