"""A step of the hopping, E = e^{−ΔτT}, and its product with each spin's matrix.

On an L × M lattice with hops along the axes alone, E is the Kronecker product of the steps on two rings. A product with
it then costs sites² × (L + M) in place of sites³.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm

from signsub.compiled import lean_kernel
from signsub.determinants.small_matrices import REPLACE, multiply
from signsub.vectors import aligned, shaped

# The shortest ring that gains anything. From the right a vector lies along a ring, and a short one half fills it.
FOR_LEFT = 4
FOR_RIGHT = 6


class HoppingStep(NamedTuple):
    """E = outer ⊗ inner, both symmetric. If E is no such product, `outer` is the number 1."""

    outer: np.ndarray
    inner: np.ndarray


def hopping_step(hopping: np.ndarray, shortest_ring: int, time: float, factor: float = 1.0) -> HoppingStep:
    """Return `factor` e^{time × hopping}."""
    outer, inner = _rings(hopping, shortest_ring)
    return HoppingStep(aligned(expm(time * outer)), aligned(expm(time * inner) * factor))


def is_same_hopping(one: np.ndarray, other: np.ndarray) -> bool:
    """Return whether two arrays of amplitudes differ by rounding at most."""
    return np.allclose(one, other, rtol=1e-12, atol=1e-12)


def _rings(hopping: np.ndarray, shortest: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the smallest two matrices with hopping = outer ⊗ 1 + 1 ⊗ inner."""
    size = len(hopping)
    widths = [width for width in range(shortest, size // shortest + 1) if size % width == 0]
    for width in sorted(widths, key=lambda width: width + size // width):
        length = size // width
        inner = hopping[:width, :width]
        outer = hopping[::width, ::width] - hopping[0, 0] * np.eye(length)
        if np.array_equal(hopping, np.kron(outer, np.eye(width)) + np.kron(np.eye(length), inner)):
            return outer, inner
    return np.zeros((1, 1)), hopping


@lean_kernel
def step_from_left(step: HoppingStep, matrices: np.ndarray, out: np.ndarray, work: np.ndarray) -> None:
    """Put E times each of the (spin, site, site) `matrices` in `out`."""
    length = len(step.outer)
    width = len(step.inner)
    size = length * width
    by_inner = (2 * length, width, size)
    multiply(step.inner, shaped(matrices, by_inner), shaped(out if length == 1 else work, by_inner), REPLACE)
    if length > 1:
        by_outer = (2, length, width * size)
        multiply(step.outer, shaped(work, by_outer), shaped(out, by_outer), REPLACE)


@lean_kernel
def step_from_right(step: HoppingStep, matrices: np.ndarray, out: np.ndarray, work: np.ndarray) -> None:
    """Put each of the (spin, site, site) `matrices` times E in `out`."""
    length = len(step.outer)
    width = len(step.inner)
    size = length * width
    rows = 2 * size * length
    halfway = shaped(out if length == 1 else work, (1, rows, width))
    multiply(shaped(matrices, (rows, width)), shaped(step.inner, (1, width, width)), halfway, REPLACE)
    if length > 1:
        by_outer = (2 * size, length, width)
        multiply(step.outer, shaped(work, by_outer), shaped(out, by_outer), REPLACE)
