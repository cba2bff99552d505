"""Fixed scales for a network's global inputs."""

import torch
from torch import Tensor, nn


class Whitening(nn.Module):
    """Centres and decorrelates symmetrically, so that each input keeps its meaning on another lattice or μ."""

    centre: Tensor
    matrix: Tensor

    def __init__(self, count: int) -> None:
        super().__init__()
        self.register_buffer("centre", torch.zeros(count))
        self.register_buffer("matrix", torch.eye(count))

    def calibrate(self, samples: Tensor) -> None:
        """Take the scales from (sample, input) values. An input that never varies is switched off."""
        samples = samples.double()
        spread = samples.std(0)
        scale = torch.where(spread > 1e-6 * samples.abs().mean(0), 1 / spread, 0)
        variances, axes = torch.linalg.eigh(torch.cov((samples * scale).T))
        self.centre.copy_(samples.mean(0))
        self.matrix.copy_(scale[:, None] * (axes * (variances + 0.01).rsqrt() @ axes.T))

    def forward(self, values: Tensor) -> Tensor:
        """Return the whitened values."""
        return (values - self.centre) @ self.matrix
