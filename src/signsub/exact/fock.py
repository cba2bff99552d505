"""The Grassmann monomials of one time slice, and the operators that act on them."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Integers = NDArray[np.int64]


class Sector:
    """The monomials of a slice that hold `charge` more χ than χ̄.

    A monomial is a bit mask: bit x stands for χ_x and bit sites + x for χ̄_x, in rising order of the bits.
    The slice is a periodic box of these `extents`, whose last axis runs fastest.
    """

    def __init__(self, extents: tuple[int, ...], charge: int) -> None:
        self.extents = extents
        sites = math.prod(extents)
        self.sites = sites
        self.charge = charge
        masks = np.arange(4**sites, dtype=np.int64)
        self._ones = np.array([mask.bit_count() for mask in range(2**sites)])
        self.states = masks[self._ones[masks % 2**sites] - self._ones[masks >> sites] == charge]
        self.size = len(self.states)
        self._position = np.zeros_like(masks)
        self._position[self.states] = np.arange(self.size)

    def unpaired(self) -> Integers:
        """Return the monomials' masks of the sites that hold χ or χ̄ but not both."""
        return (self.states % 2**self.sites) ^ (self.states >> self.sites)

    def count(self, masks: Integers) -> Integers:
        """Return the number of set bits in each mask."""
        return self._ones[masks % 2**self.sites] + self._ones[masks >> self.sites]

    def bilinear(self, x: int, y: int) -> sparse.csr_array:
        """Return multiplication by χ̄_x χ_y."""
        bar = 1 << (self.sites + x)
        plain = 1 << y
        free = np.flatnonzero((self.states & (bar | plain)) == 0)
        before = self.states[free]
        swaps = self.count(before & (plain - 1)) + self.count((before | plain) & (bar - 1))
        return self._operator(free, before | bar | plain, swaps)

    def substitution(self, image: Integers, negated: Integers) -> sparse.csr_array:
        """Return the replacement of each generator i by generator image[i], with a minus sign where negated[i] is 1."""
        after = np.zeros_like(self.states)
        swaps = np.zeros_like(self.states)
        for generator, (target, minus) in enumerate(zip(image, negated, strict=True)):
            present = (self.states >> generator) & 1
            swaps += present * (self.count(after >> target) + minus)
            after |= present << target
        return self._operator(np.arange(self.size), after, swaps)

    def _operator(self, columns: Integers, after: Integers, swaps: Integers) -> sparse.csr_array:
        signs = 1.0 - 2 * (swaps % 2)
        return sparse.csr_array((signs, (self._position[after], columns)), shape=(self.size, self.size))
