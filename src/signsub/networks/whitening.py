"""Fixed scales for a network's global inputs."""

import torch
from torch import Tensor, nn

RIDGE = 0.01  # added to each variance, so that a combination that hardly varies is not blown up


class Whitening(nn.Module):
    """Centres the inputs, scales them to unit variance, and decorrelates them.

    It uses the symmetric inverse root of their correlation matrix (ZCA whitening), which turns them the least. So each
    input keeps its meaning on another lattice or μ.
    """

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
        varies = spread > 1e-6 * samples.abs().mean(0)
        scale = torch.where(varies, 1 / spread, 0)
        correlation = torch.cov((samples * scale).T)
        variances, axes = torch.linalg.eigh(correlation)
        inverse_root = (axes * (variances + RIDGE).rsqrt()) @ axes.T
        self.centre.copy_(samples.mean(0))
        self.matrix.copy_(scale[:, None] * inverse_root)

    def forward(self, values: Tensor) -> Tensor:
        """Return the whitened values."""
        return (values - self.centre) @ self.matrix
