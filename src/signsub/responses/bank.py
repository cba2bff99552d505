"""Many filters at once, each of which turns the field into one number on each site."""

import torch
from torch import Tensor

from signsub.filters import opposite_modes
from signsub.lattice import Lattice


class Bank:
    """The filters with the (channel, class, mode) factors `rows`. Real fields must meet real filters.

    Fields come as (batch, variable), and channels as (batch, channel, t, site of the slice).
    """

    def __init__(self, lattice: Lattice, rows: Tensor) -> None:
        self.lattice = lattice
        self.rows = rows
        self.opposite_rows = rows[..., opposite_modes(lattice)]

    def __call__(self, fields: Tensor) -> Tensor:
        """Return the channels."""
        return self._multiplied(self.rows, fields).flatten(2).unflatten(2, (self.lattice.box[0], -1))

    def transposed(self, channels: Tensor) -> Tensor:
        """Return the field that the transposed filters make of some channels."""
        return self._multiplied(self.opposite_rows.transpose(0, 1), channels).flatten(1)

    def transposed_on_slices(self, means: Tensor) -> Tensor:
        """The same for means over each slice, from (batch, channel, t) to (batch, class, t)."""
        at_rest = self.opposite_rows.unflatten(2, (self.lattice.box[0], -1))[..., 0]
        modes = torch.fft.fft(means)
        filtered = torch.fft.ifft(torch.einsum("fak,sfk->sak", at_rest.to(modes.dtype), modes))
        return filtered if means.is_complex() else filtered.real

    def overlaps(self, other: "Bank") -> Tensor:
        """Return how each of our channels on a site follows each of those that the other spreads from that site."""
        return self.rows.flatten(1) @ other.opposite_rows.flatten(1).T / self.lattice.volume

    def _multiplied(self, matrices: Tensor, fields: Tensor) -> Tensor:
        box = self.lattice.box
        axes = tuple(range(2, 2 + len(box)))
        on_lattice = fields.reshape(len(fields), -1, *box)
        matrices = matrices.unflatten(2, box)
        if fields.is_complex():
            modes = torch.fft.fftn(on_lattice, dim=axes)
        else:
            modes = torch.fft.rfftn(on_lattice, dim=axes)
            matrices = matrices[..., : modes.shape[-1]]

        matrices = matrices.to(modes.dtype)
        products = matrices[:, 0] * modes[:, :1]
        for column in range(1, matrices.shape[1]):
            products = torch.addcmul(products, matrices[:, column], modes[:, column : column + 1])
        return torch.fft.ifftn(products, dim=axes) if fields.is_complex() else torch.fft.irfftn(products, box, axes)


def like(values: Tensor, fields: Tensor) -> Tensor:
    """Return constants in the type of some fields. For real fields they have no imaginary part to lose."""
    return (values if fields.is_complex() else values.real).to(fields.dtype)
