"""Compiled real linear algebra, with most of its work in matrix products."""

from typing import Any

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address

from signsub.compiled import kernel

# Numba's own np.dot cannot add to part of a matrix. A symbol by name, unlike an address, lets callers be cached.
add_symbol("signsub_dgemm", get_cython_function_address("scipy.linalg.cython_blas", "dgemm"))
_dgemm: Any = types.ExternalFunction("signsub_dgemm", types.void(*[types.voidptr] * 13))
_PLAIN, _TRANSPOSED, _ONE = np.array([ord("N")], np.uint8), np.array([ord("T")], np.uint8), np.ones(1)
PANEL = 16


@kernel
def row_length(size: int) -> int:
    """Return how long to make rows of `size` numbers: an odd count of cache lines, so that a column spreads out."""
    return 8 * ((size + 7) // 8 | 1)


@kernel
def add_products(matrix: np.ndarray, left: np.ndarray, right: np.ndarray, rows: int, columns: int) -> None:
    """Add leftᵀ right to the first `rows` and `columns` of the matrix. All three have rows of one length."""
    sizes = np.array([columns, rows, len(left), matrix.shape[1]], np.int32)
    m, n, k, length, one = sizes[0:].ctypes, sizes[1:].ctypes, sizes[2:].ctypes, sizes[3:].ctypes, _ONE.ctypes
    _dgemm(
        _PLAIN.ctypes,
        _TRANSPOSED.ctypes,
        m,
        n,
        k,
        one,
        right.ctypes,
        length,
        left.ctypes,
        length,
        one,
        matrix.ctypes,
        length,
    )


@kernel
def _eliminate(panel: np.ndarray, first: int, rows: int, pivots: np.ndarray, column: np.ndarray) -> complex:
    """Run Gauss-Jordan steps on a few columns, which are the rows of `panel`; return the log of their pivots."""
    log = 0j
    for a in range(len(panel)):
        k, own = first + a, panel[a]
        best, largest = k, abs(own[k])
        for i, value in enumerate(own[k:rows]):
            if abs(value) > largest:
                best, largest = k + i, abs(value)
        pivots[k], scale = best, 1 / own[best]
        log += complex(np.log(largest), (best != k) + (scale < 0))
        own[best] = own[k]
        for i in range(np.uint64(rows)):
            column[i], own[i] = own[i], 0
        own[best] = 1
        for b in range(len(panel)):
            other = panel[b]
            entry = other[best] * scale
            other[best] = other[k]
            for i in range(np.uint64(rows)):
                other[i] -= entry * column[i]
            other[k] = entry
    return log


@kernel
def invert_banded(matrix: np.ndarray, band: int) -> complex:
    """Invert in place by blocked Gauss-Jordan elimination with row pivoting, and return log det.

    No entry lies further than `band` from the diagonal, and the zeros that this leaves are skipped. Rows may be
    longer than the matrix is wide. At a few hundred rows this is twice as fast as LAPACK.
    """
    size, length = matrix.shape
    panel, top, column = np.empty((PANEL, length)), np.empty((PANEL, length)), np.empty(length)
    pivots, log = np.empty(size, np.int64), 0j
    for first in range(0, size, PANEL):
        count = min(PANEL, size - first)
        rows, columns = min(first + count + band, size), min(first + count + 2 * band, size)
        for i in range(rows):
            own = matrix[i, first:]
            for a in range(count):
                panel[a, i], own[a] = own[a], 0
        log += _eliminate(panel[:count], first, rows, pivots, column)
        for a in range(count):
            here, there, kept = matrix[first + a], matrix[pivots[first + a]], top[a]
            for j in range(np.uint64(columns)):
                kept[j] = there[j]
            for j in range(np.uint64(columns)):
                there[j] = here[j]
            here[:columns], kept[first + a] = 0, 1
        add_products(matrix, panel[:count], top[:count], rows, columns)
    sources = np.arange(size).astype(np.uint64)
    for k in range(size - 1, -1, -1):
        sources[k], sources[pivots[k]] = sources[pivots[k]], sources[k]
    for i in range(size):
        for j in range(size):
            column[j] = matrix[i, sources[j]]
        for j in range(size):
            matrix[i, j] = column[j]
    return complex(log.real, np.pi * (log.imag % 2))
