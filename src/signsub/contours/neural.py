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
    """The smile contour plus Im z_l = one network, shared by all sites, of the variables round link l.

    The Jacobian is dense and exact: each link's row is its network's gradient, pulled back through the layers.
    """

    peak_rate = 0.01

    def __init__(self, model: Model, width: int, patch: int) -> None:
        super().__init__(model)
        self.variables = model.field_variables
        itself = torch.arange(model.size).view(model.components, -1, 1)
        neighbours = torch.from_numpy(model.field_lattice.neighbours(patch))
        self.seen = torch.cat([itself, neighbours], 2)
        self.smile = Smile(model)
        self.first = weights(model.components, 2 * self.seen.shape[2] + 1, width)
        self.second = weights(model.components, width, width)
        self.last = weights(model.components, width, 1, gain=0.0)

    def local_part(self) -> Smile:
        """Return the smile part."""
        return self.smile

    def deform(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return z and log det ∂z/∂x."""
        batch, size = x.shape
        smile_height, smile_slope = self.smile.height(x, 1)
        height, slopes_in_patch = self._network(x)
        # A patch that is larger than the lattice also has entries for padding, which go to a last, spare column.
        columns = self.seen.flatten(0, 1).expand(batch, -1, -1)
        slopes = x.new_zeros(batch, size, size + 1).scatter_add(2, columns, slopes_in_patch)[..., :size]
        jacobian = torch.complex(torch.eye(size, dtype=x.dtype), slopes + torch.diag_embed(smile_slope))
        return torch.complex(x, smile_height + height), dense_log_jacobian(jacobian)

    def _network(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return each link's height, and its derivatives in the links that it sees."""
        first = self.first.double()
        second = self.second.double()
        last = OUTPUT_SCALE * self.last.double()
        shown = self.variables.show(x)
        bias = by_component(torch.ones_like(x)[..., None], self.model.components)
        inputs = torch.cat([*(gather(part, self.seen) for part in shown), bias], 2)
        lower = torch.tanh(inputs @ first)
        upper = torch.tanh(lower @ second)
        height = upper @ last

        by_lower = ((1 - upper**2) * last.mT) @ second.mT
        by_inputs = (by_lower * (1 - lower**2)) @ first[:, :-1].mT
        by_one, by_other = by_inputs.chunk(2, 2)
        one_slope, other_slope = (gather(part, self.seen) for part in self.variables.slopes(x, shown))
        slopes = by_other * other_slope + by_one * one_slope
        return _by_link(height, len(x))[..., 0], _by_link(slopes, len(x))


def _by_link(values: Tensor, batch: int) -> Tensor:
    """Undo `by_component`."""
    return values.unflatten(1, (batch, -1)).transpose(0, 1).flatten(1, 2)
