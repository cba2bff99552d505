"""The Schwinger model with Wilson fermions."""

import numpy as np
import torch

from signsub import FermionModel, Observable

ONE = np.eye(2)
GAMMA = [np.array([[1, 0], [0, -1]]), np.array([[0, 1], [1, 0]])]  # time, then space


def plaquettes(z: torch.Tensor) -> torch.Tensor:
    """Return the angle round each plaquette, for links z of shape (batch, 2, nt, nx)."""
    return z[:, 0] + z[:, 1].roll(-1, dims=1) - z[:, 0].roll(-1, dims=2) - z[:, 1]


class Schwinger(FermionModel):
    """S = −β Σ cos P − flavours · log det K, where K has 1/2κ on its diagonal."""

    nt: int
    nx: int
    beta: float
    kappa: float
    mass: float = 0.0
    mu: float = 0.0

    def site_block(self, site: tuple[int, ...]) -> float:
        """Return the bare mass and the Wilson term together."""
        return 1 / (2 * self.kappa)

    def link_blocks(self, site: tuple[int, ...], nu: int) -> tuple[np.ndarray, np.ndarray]:
        """Return the hop from `site` along axis ν, and the hop back."""
        return -(ONE - GAMMA[nu]) / 2, -(ONE + GAMMA[nu]) / 2

    def link_action(self, z: torch.Tensor) -> torch.Tensor:
        """Return Wilson's plaquette action."""
        return -self.beta * plaquettes(z).cos().sum(dim=(1, 2))


class Plaquette(Observable):
    """The mean plaquette."""

    label = r"plaquette $\langle\cos P\rangle$"

    def value(self, z: torch.Tensor) -> torch.Tensor:
        """Return the mean of cos P."""
        return plaquettes(z).cos().mean(dim=(1, 2))
