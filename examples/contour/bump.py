"""A contour with a bump in it."""

import torch
from torch import nn


class Bump(nn.Module):
    """Im z₀ = base + height · e^{sharpness (cos A₀ − 1)}, and the spatial links stay real."""

    def __init__(self, sharpness: float = 1.0) -> None:
        super().__init__()
        self.sharpness = sharpness
        self.base = nn.Parameter(torch.zeros(()))
        self.height = nn.Parameter(torch.zeros(()))

    def forward(self, angles: torch.Tensor) -> torch.Tensor:
        """Return Im z, in the shape of the angles: (batch, components, nt, nx)."""
        in_time, in_space = angles[:, :1], angles[:, 1:]
        lifted = self.base + self.height * torch.exp(self.sharpness * (in_time.cos() - 1))
        return torch.cat([lifted, torch.zeros_like(in_space)], dim=1)
