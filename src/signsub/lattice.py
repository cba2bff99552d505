"""Where a model's variables live. Samplers and networks ask this, and so know no dimension."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor


class Symmetry(NamedTuple):
    """The map that takes a configuration A to signs · A[sources]."""

    sources: np.ndarray
    signs: np.ndarray

    def image(self, values: Tensor) -> Tensor:
        """Return the image of each configuration of a batch."""
        return values[:, torch.from_numpy(self.sources)] * torch.from_numpy(self.signs)


@dataclass(frozen=True)
class Lattice:
    """A periodic box, time first, with one variable of each class on each site, ordered [class][t][x]….

    Variables of one class are alike up to a translation, so a network shares its weights among them.
    """

    extents: tuple[int, ...]
    classes: int

    @cached_property
    def volume(self) -> int:
        """Return the number of sites."""
        return math.prod(self.extents)

    @cached_property
    def size(self) -> int:
        """Return the number of variables."""
        return self.classes * self.volume

    @property
    def box(self) -> tuple[int, ...]:
        """Return the extents to transform over. A Fourier transform needs an axis, even for a single site."""
        return self.extents or (1,)

    @cached_property
    def coordinates(self) -> np.ndarray:
        """Return the coordinates of each site, as (site, axis)."""
        return np.indices(self.extents).reshape(len(self.extents), self.volume).T

    @property
    def squared_momenta(self) -> np.ndarray:
        """Return each axis's part of the spectrum of −∇², as (Fourier mode, axis)."""
        return 2 - 2 * np.cos(2 * np.pi * self.coordinates / self.extents)

    def site_at(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the number of the site at each row of coordinates, which may lie outside the box."""
        sites = np.ravel_multi_index(tuple(coordinates.T), self.extents, mode="wrap")
        return np.atleast_1d(sites)  # a lattice without axes gives a bare 0

    @cached_property
    def adjacent_sites(self) -> np.ndarray:
        """Return (axis, 2, site): the next site and then the previous one, along each axis."""
        steps = np.eye(len(self.extents), dtype=int)
        sites = [[self.site_at(self.coordinates + step), self.site_at(self.coordinates - step)] for step in steps]
        return np.array(sites, dtype=np.uint32)  # unsigned, so that compiled code does not test for negative ones

    def neighbours(self, patch: int) -> np.ndarray:
        """Return (class, site, k): the other variables in the cube of `patch` sites a side round each variable.

        On a lattice smaller than the patch a variable would meet its own periodic image. Such entries point one past
        the last variable, at padding, so none ever reaches itself this way and k counts the same on every lattice.
        """
        reach = patch // 2
        offsets = np.array(list(product(range(-reach, reach + 1), repeat=len(self.extents))))
        sites = np.stack([self.site_at(self.coordinates + offset) for offset in offsets], 1)
        cube = np.hstack([sites + self.volume * nu for nu in range(self.classes)])  # (site, class · offset)
        centre = len(offsets) // 2
        seen = np.stack([np.delete(cube, nu * len(offsets) + centre, 1) for nu in range(self.classes)])
        itself = np.arange(self.size).reshape(self.classes, -1, 1)
        return np.where(seen == itself, self.size, seen)

    def link_ends(self) -> tuple[np.ndarray, np.ndarray]:
        """Return where each variable starts and ends, if class ν holds the links along axis ν."""
        steps = np.eye(self.classes, dtype=int)
        starts = np.tile(np.arange(self.volume), self.classes)
        ends = np.concatenate([self.site_at(self.coordinates + step) for step in steps])
        return starts, ends

    def link_symmetries(self) -> list[Symmetry]:
        """Return the maps of the links that may leave a weight's modulus unchanged, at any μ.

        These are the reflection of each spatial axis, time reversal with charge conjugation, A → −A, and the exchange
        of any two spatial axes of one length.
        """
        axes = list(range(self.classes))
        space = axes[1:]
        symmetries = [self._link_map(axes, reflected=axis) for axis in space]
        time_reversal = self._link_map(axes, reflected=0)
        symmetries.append(Symmetry(time_reversal.sources, -time_reversal.signs))
        symmetries.append(Symmetry(np.arange(self.size), -np.ones(self.size)))
        for one, other in combinations(space, 2):
            if self.extents[one] == self.extents[other]:
                exchanged = axes.copy()
                exchanged[one], exchanged[other] = other, one
                symmetries.append(self._link_map(exchanged))
        return symmetries

    def reflections(self) -> list[Symmetry]:
        """Return the identity and the reflection of each axis: for variables on sites and, if they can be, on links."""
        unsigned = np.ones(self.size)
        maps = [Symmetry(np.arange(self.size), unsigned)]
        places = np.arange(self.size).reshape(self.classes, *self.extents)
        axes = list(range(len(self.extents)))
        for axis in axes:
            maps.append(Symmetry(np.flip(places, 1 + axis).flatten(), unsigned))
            if self.classes == len(axes):
                maps.append(self._link_map(axes, reflected=axis))
        return maps

    def _link_map(self, axes: list[int], reflected: int | None = None) -> Symmetry:
        """Return the map that permutes the axes, and perhaps reflects one."""
        sources = []
        signs = []
        for nu in axes:
            moved = self.coordinates[:, axes]
            sign = 1.0
            if reflected is not None:
                moved[:, reflected] = -1 - moved[:, reflected]
            if nu == reflected:  # the link now runs backwards, so it starts one step earlier
                moved[:, reflected] -= 1
                sign = -1.0
            sources.append(nu * self.volume + self.site_at(moved))
            signs.append(np.full(self.volume, sign))
        return Symmetry(np.concatenate(sources), np.concatenate(signs))
