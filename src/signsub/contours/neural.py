"""A learned contour."""

import torch
from torch import Tensor

from signsub.contours.base import Contour, dense_log_jacobian
from signsub.contours.smile import Smile
from signsub.models.base import Model
from signsub.networks.layers import weights
from signsub.networks.patches import by_component, gather

OUTPUT_SCALE = 0.1


class Neural(Contour):
    """The smile contour plus Im z_l = one network, shared by all sites, of the sines and cosines round link l.

    The Jacobian is dense and exact: each link's row is its network's gradient, pulled back through the layers.
    """

    trainable = True
    peak_rate = 0.01

    def __init__(self, model: Model, width: int, patch: int) -> None:
        super().__init__(model)
        own = torch.arange(model.size).view(model.components, -1, 1)
        self.seen = torch.cat([own, torch.from_numpy(model.angle_lattice.neighbours(patch))], 2)
        self.smile = Smile(model)
        self.first = weights(model.components, 2 * self.seen.shape[2] + 1, width)
        self.second = weights(model.components, width, width)
        self.last = weights(model.components, width, 1, gain=0.0)

    def sampling_proxy(self) -> Contour:
        """Return the smile part."""
        return self.smile

    def deform(self, angles: Tensor) -> tuple[Tensor, Tensor]:
        """Return z and log det ∂z/∂A."""
        base, base_slope = self.smile.height(angles, 1)
        height, rows = self._network(angles)
        size = self.model.size
        columns = self.seen.flatten(0, 1).expand(len(angles), -1, -1)
        slopes = angles.new_zeros(len(angles), size, size + 1).scatter_add(2, columns, rows)[..., :size]
        jacobian = torch.complex(torch.eye(size, dtype=angles.dtype), slopes + torch.diag_embed(base_slope))
        return torch.complex(angles, base + height), dense_log_jacobian(jacobian)

    def _network(self, angles: Tensor) -> tuple[Tensor, Tensor]:
        """Return each link's height, and its derivatives in the links that it sees."""
        first, second, last = self.first.double(), self.second.double(), OUTPUT_SCALE * self.last.double()
        cos, sin = gather(angles.cos(), self.seen), gather(angles.sin(), self.seen)
        one = by_component(torch.ones_like(angles)[..., None], self.model.components)
        lower = torch.tanh(torch.cat([cos, sin, one], 2) @ first)
        upper = torch.tanh(lower @ second)
        pull = ((((1 - upper**2) * last.mT) @ second.mT) * (1 - lower**2)) @ first[:, :-1].mT
        by_cos, by_sin = pull.chunk(2, 2)
        height, rows = (
            part.unflatten(1, (len(angles), -1)).transpose(0, 1).flatten(1, 2)
            for part in (upper @ last, by_sin * cos - by_cos * sin)
        )
        return height[..., 0], rows
