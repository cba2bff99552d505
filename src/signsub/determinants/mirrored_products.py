"""Products with a matrix that stays the same when the order of its rows and of its columns is reversed.

Such a *mirrored* matrix keeps even vectors even, and odd ones odd. To treat the two kinds apart halves its work.
"""

from typing import Any

import numpy as np

from signsub.compiled import inline
from signsub.vectors import entry, load, repeated, store

EVEN, ODD = range(2)


def is_mirrored(matrix: np.ndarray) -> bool:
    """Return whether it is so, to the last digit."""
    return np.array_equal(matrix, matrix[::-1, ::-1])


def halves_of(matrix: np.ndarray) -> np.ndarray:
    """Return what a mirrored matrix does to the first half of an even vector, and of an odd one, over 2."""
    half = (len(matrix) + 1) // 2
    near = matrix[:half, :half]
    far = matrix[:half, ::-1][:, :half]
    halves = np.array([near + far, near - far]) / 2
    if len(matrix) % 2:  # the middle is its own mirror image
        halves[EVEN, :, -1] /= 2
    return halves


@inline
def multiply_strip(
    halves: np.ndarray, source: np.ndarray, start: int, scales: np.ndarray, target: np.ndarray, place: int
) -> None:
    """Multiply the matrix into each `source[batch]`, but only in the vectors that begin at column `start`.

    The results go to `target[:, batch]` from column `place` on, times any (row, batch) `scales`. Four rows are summed
    at once, in registers.
    """
    last = source.shape[1] - 1
    half = halves.shape[1]
    for batch in range(len(source)):
        for first in range(0, half, 2):
            second = min(first + 1, half - 1)  # the last may come twice
            first_even = first_odd = second_even = second_odd = repeated(0.0)
            for k in range(half):
                near = load(source, (batch, k, start))
                far = load(source, (batch, last - k, start))
                even = near + far
                odd = near - far
                first_even += entry(halves, (EVEN, first, k)) * even
                first_odd += entry(halves, (ODD, first, k)) * odd
                second_even += entry(halves, (EVEN, second, k)) * even
                second_odd += entry(halves, (ODD, second, k)) * odd
            _put(first_even + first_odd, scales, target, first, batch, place)
            _put(first_even - first_odd, scales, target, last - first, batch, place)
            _put(second_even + second_odd, scales, target, second, batch, place)
            _put(second_even - second_odd, scales, target, last - second, batch, place)


@inline
def _put(vector: Any, scales: np.ndarray, target: np.ndarray, row: int, batch: int, place: int) -> None:
    store(target, (row, batch, place), entry(scales, (row, batch)) * vector if scales.size else vector)
