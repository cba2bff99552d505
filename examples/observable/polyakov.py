"""The Polyakov loop."""

import torch

from signsub import Observable


class PolyakovLoop(Observable):
    """The product of the time links round the lattice, averaged over space."""

    label = r"Polyakov loop $\langle P\rangle$"

    def value(self, z: torch.Tensor) -> torch.Tensor:
        """Return P for complex angles z of shape (batch, components, nt, nx)."""
        loops = torch.exp(1j * z[:, 0].sum(dim=1))
        return loops.flatten(1).mean(dim=1)
