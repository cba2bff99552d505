"""Real fields on a periodic lattice, as amplitudes of their Fourier modes."""

import torch
from torch import Tensor

from signsub.lattice import Lattice


class Fourier:
    """The unitary transform of each class of variables. Of the conjugate modes k and −k, mostly one is held."""

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self.axes = tuple(range(-len(lattice.box), 0))
        *others, last = lattice.box
        momenta = torch.arange(last // 2 + 1)
        has_partner = (momenta > 0) & (2 * momenta < last)
        self.shape = (lattice.classes, *others, len(momenta))
        self.counts = (1.0 + has_partner.double()).expand(self.shape).flatten()  # the modes that each stands for

    def modes(self, fields: Tensor) -> Tensor:
        """Return (batch, mode) for (batch, variable)."""
        on_lattice = fields.reshape(-1, self.lattice.classes, *self.lattice.box)
        return torch.fft.rfftn(on_lattice, dim=self.axes, norm="ortho").flatten(1)

    def fields(self, modes: Tensor) -> Tensor:
        """Undo `modes`."""
        on_lattice = torch.fft.irfftn(modes.view(-1, *self.shape), self.lattice.box, self.axes, norm="ortho")
        return on_lattice.flatten(1)


def products(one: Tensor, other: Tensor) -> Tensor:
    """Return Re(one* other), mode by mode."""
    return torch.addcmul(one.real * other.real, one.imag, other.imag)
