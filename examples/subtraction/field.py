"""A subtraction whose field is a small convolutional network."""

import torch
from torch import nn

from signsub import Model


class Convolution(nn.Module):
    """u on each link, from the sines and cosines of the links on its own and the neighbouring sites."""

    def __init__(self, model: Model, width: int = 8) -> None:
        super().__init__()
        self.first = nn.Conv2d(2 * model.components, width, 3, padding=1, padding_mode="circular")
        self.last = nn.Conv2d(width, 2 * model.components, 1, bias=False)
        nn.init.zeros_(self.last.weight)  # start from no subtraction

    def forward(self, angles: torch.Tensor) -> torch.Tensor:
        """Return u, in the shape of the angles: (batch, components, nt, nx)."""
        hidden = torch.tanh(self.first(torch.cat([angles.cos(), angles.sin()], dim=1)))
        real, imaginary = self.last(hidden).chunk(2, dim=1)
        return real + 1j * imaginary
