"""Which links a translation-equivariant network sees."""

from functools import cache

import numpy as np
import torch
from torch import Tensor


@cache
def neighbours(shape: tuple[int, int, int], patch: int) -> Tensor:
    """Return (component, site, k): the other links in the patch × patch sites round each link.

    On a lattice smaller than the patch a link would meet its own periodic image. Such entries point one past the
    last link, at padding, so a link never reaches itself this way and k counts the same on every lattice.
    """
    components, nt, nx = shape
    links = np.arange(components * nt * nx).reshape(shape)
    offsets = range(-(patch // 2), patch // 2 + 1)
    table = []
    for own in range(components):
        places = [(nu, t, x) for nu in range(components) for t in offsets for x in offsets if (nu, t, x) != (own, 0, 0)]
        columns = [np.roll(links[nu], (-t, -x), (0, 1)).ravel() for nu, t, x in places]
        seen = np.array(columns, dtype=np.int64).reshape(len(places), nt * nx).T
        table.append(np.where(seen == links[own].reshape(-1, 1), links.size, seen))
    return torch.from_numpy(np.stack(table))


def by_component(values: Tensor, components: int) -> Tensor:
    """Rearrange (batch, link, F) into (component, batch · site, F), the layout of the per-link layers."""
    return values.unflatten(1, (components, -1)).transpose(0, 1).flatten(1, 2)


def gather(values: Tensor, table: Tensor) -> Tensor:
    """Return (component, batch · site, k): the (batch, link) `values` of each link's neighbours."""
    padded = torch.nn.functional.pad(values, (0, 1))
    components, sites, count = table.shape
    index = table.flatten(1)[:, None].expand(-1, len(values), -1)
    return padded.expand(components, -1, -1).gather(2, index).view(components, len(values) * sites, count)
