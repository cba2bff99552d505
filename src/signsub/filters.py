"""Linear maps of a field that commute with the lattice's translations."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import torch
from torch import Tensor

from signsub.lattice import Lattice


def to_modes(lattice: Lattice, fields: Tensor) -> Tensor:
    """Return the unitary Fourier transform of (batch, variable) fields, as (batch, class, mode)."""
    on_lattice = fields.reshape(len(fields), lattice.classes, *lattice.box)
    return torch.fft.fftn(on_lattice, dim=_axes(lattice), norm="ortho").flatten(2)


def from_modes(lattice: Lattice, modes: Tensor) -> Tensor:
    """Undo `to_modes`."""
    on_lattice = modes.unflatten(2, lattice.box)
    return torch.fft.ifftn(on_lattice, dim=_axes(lattice), norm="ortho").flatten(1)


def opposite_modes(lattice: Lattice) -> Tensor:
    """Return the number of the mode −k, for each mode k."""
    return torch.from_numpy(lattice.site_at(-lattice.coordinates))


@dataclass(frozen=True)
class Filter:
    """A convolution that may mix the classes.

    It multiplies each Fourier mode by one of the (mode, class, class) `matrices`, and composes as those do.
    """

    lattice: Lattice
    matrices: Tensor

    @classmethod
    def on_site(cls, lattice: Lattice, matrix: Tensor | None = None) -> Self:
        """Return the filter that applies one matrix at each site; by default, the identity."""
        matrix = torch.eye(lattice.classes) if matrix is None else matrix
        return cls(lattice, matrix.to(torch.complex128).expand(lattice.volume, -1, -1))

    def __call__(self, fields: Tensor) -> Tensor:
        """Return the filtered (batch, variable) fields, which are complex."""
        return from_modes(self.lattice, self.on_modes(to_modes(self.lattice, fields)))

    def on_modes(self, modes: Tensor) -> Tensor:
        """Filter fields that are given as `to_modes` gives them."""
        return _multiply(self._columns, modes)

    def on_real(self, fields: Tensor) -> Tensor:
        """Filter real fields, if the filter is real too. That takes half the modes, and half the time."""
        lattice = self.lattice
        on_lattice = fields.reshape(len(fields), lattice.classes, *lattice.box)
        modes = _multiply(self._half_columns, torch.fft.rfftn(on_lattice, dim=_axes(lattice)))
        return torch.fft.irfftn(modes, s=lattice.box, dim=_axes(lattice)).flatten(1)

    def __add__(self, other: "Filter") -> "Filter":
        return Filter(self.lattice, self.matrices + other.matrices)

    def __sub__(self, other: "Filter") -> "Filter":
        return Filter(self.lattice, self.matrices - other.matrices)

    def __rmul__(self, factor: complex) -> "Filter":
        return Filter(self.lattice, factor * self.matrices)

    def __matmul__(self, other: "Filter") -> "Filter":
        return Filter(self.lattice, self.matrices @ other.matrices)

    @cached_property
    def transposed(self) -> "Filter":
        """The transpose, as a matrix between all variables."""
        return Filter(self.lattice, self.matrices[opposite_modes(self.lattice)].mT)

    def conjugate(self) -> "Filter":
        """Return the complex conjugate of that matrix."""
        return Filter(self.lattice, self.matrices[opposite_modes(self.lattice)].conj().resolve_conj())

    def parts(self) -> tuple["Filter", "Filter"]:
        """Return the real and the imaginary part of that matrix."""
        conjugate = self.conjugate()
        return 0.5 * (self + conjugate), -0.5j * (self - conjugate)

    def inverse(self) -> "Filter":
        """Return the inverse."""
        return Filter(self.lattice, torch.linalg.inv(self.matrices))

    @cached_property
    def on_site_block(self) -> Tensor:
        """The (class, class) block that leads from a site to itself."""
        return self.matrices.mean(0)

    def by_distance(self) -> Tensor:
        """Return the block that leads from the origin to each site, as (site, class, class)."""
        blocks = from_modes(self.lattice, self.matrices.permute(1, 2, 0)) / self.lattice.volume**0.5
        return blocks.unflatten(1, (self.lattice.classes, -1)).permute(2, 0, 1)

    @cached_property
    def _columns(self) -> Tensor:
        """The matrices as (column, row, mode), in which order they multiply fastest."""
        return self.matrices.permute(2, 1, 0).contiguous()

    @cached_property
    def _half_columns(self) -> Tensor:
        box = self.lattice.box
        return self._columns.unflatten(2, box)[..., : box[-1] // 2 + 1].contiguous()


def _multiply(columns: Tensor, modes: Tensor) -> Tensor:
    product = columns[0] * modes[:, :1]
    for index in range(1, len(columns)):
        product = torch.addcmul(product, columns[index], modes[:, index : index + 1])
    return product


def _axes(lattice: Lattice) -> tuple[int, ...]:
    return tuple(range(2, 2 + len(lattice.box)))
