"""Laying out the links and their neighbours for a translation-equivariant network."""

import torch
from torch import Tensor


def by_component(values: Tensor, components: int) -> Tensor:
    """Rearrange (batch, link, F) into (component, batch · site, F), the layout of the per-link layers."""
    return values.unflatten(1, (components, -1)).transpose(0, 1).flatten(1, 2)


def gather(values: Tensor, table: Tensor) -> Tensor:
    """Return (component, batch · site, k): the (batch, link) `values` of each link's neighbours."""
    padded = torch.nn.functional.pad(values, (0, 1))
    components, sites, count = table.shape
    index = table.flatten(1)[:, None].expand(-1, len(values), -1)
    return padded.expand(components, -1, -1).gather(2, index).view(components, len(values) * sites, count)
