"""Laying out the variables and their neighbours for a translation-equivariant network."""

import torch
from torch import Tensor


def by_component(values: Tensor, components: int) -> Tensor:
    """Rearrange (batch, variable, F) into (component, batch · site, F), as the layers that all sites share take it."""
    return values.unflatten(1, (components, -1)).transpose(0, 1).flatten(1, 2)


def gather(values: Tensor, table: Tensor) -> Tensor:
    """Return (component, batch · site, k): the (batch, variable) `values` of each variable's neighbours.

    `table` is that of `Lattice.neighbours`. Where it points at padding, the value is 0.
    """
    batch = len(values)
    components, sites, neighbours = table.shape
    padded = torch.nn.functional.pad(values, (0, 1))
    index = table.flatten(1)[:, None].expand(-1, batch, -1)
    gathered = padded.expand(components, -1, -1).gather(2, index)
    return gathered.view(components, batch * sites, neighbours)
