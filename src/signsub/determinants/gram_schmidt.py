"""Orthonormal rows for a small real matrix."""

import numpy as np

from signsub.compiled import inline, lean_kernel
from signsub.determinants.long_products import ONE, log_of, times
from signsub.vectors import LANES, load, repeated, store, total


@lean_kernel
def orthonormalise(rows: np.ndarray) -> float:
    """Run Gram-Schmidt on the rows, and return the log of the factor that a determinant of them loses.

    Two finished rows at a time are taken out of the later ones, which halves the passes through the memory. Each row
    must begin with as many zeros as there are rows after it. Those stay zero, and to skip them saves a third.
    """
    size = len(rows)
    lost = times(ONE, _finish_pair(rows, 0))
    for first in range(0, size - 2, 2):
        start = (size - 2 - first) // LANES * LANES
        for later in range(first + 2, size, 2):
            _take_out(rows, first, first + 1, later, min(later + 1, size - 1), start)
            if later == first + 2:  # so early that the processor has other work while it waits for the roots
                lost = times(lost, _finish_pair(rows, later))
    return log_of(lost)


@inline
def _finish_pair(rows: np.ndarray, first: int) -> float:
    """Make a row and the next, if there is one, orthonormal. Return the area that they spanned."""
    second = first + 1
    if second == len(rows):
        return _normalise(rows, first)
    share = _overlap(rows, first, second) / _overlap(rows, first, first)
    for j in range(0, rows.shape[1], LANES):
        store(rows, (second, j), load(rows, (second, j)) - share * load(rows, (first, j)))
    return _normalise(rows, first) * _normalise(rows, second)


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
