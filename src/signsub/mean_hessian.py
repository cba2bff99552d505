"""The mean second derivative of a function of real fields, as a filter."""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from signsub.filters import Filter, to_modes
from signsub.lattice import Lattice

STEP = 1e-4  # of a central difference, relative to the fields' spread


def mean_hessian(
    gradient_at: Callable[[Tensor], Tensor], z: Tensor, lattice: Lattice, random: np.random.Generator
) -> Filter:
    """Return the Hessian, averaged over the complex samples z, from its column at one random site of each.

    Entries between sites that the function does not couple are exactly zero, and those of a quadratic function have no
    noise. So a few samples do, on a lattice of any size.
    """
    samples = torch.arange(len(z))
    sites = torch.from_numpy(random.integers(lattice.volume, size=len(z)))
    step = STEP * (z.real.std().item() or 1.0)
    columns = []
    for moved_class in range(lattice.classes):
        nudge = torch.zeros_like(z)
        nudge[samples, moved_class * lattice.volume + sites] = step
        response = (gradient_at(z + nudge) - gradient_at(z - nudge)) / 2
        nudge_modes = to_modes(lattice, nudge)[:, moved_class, None]
        columns.append((to_modes(lattice, response) / nudge_modes).mean(0))
    hessian = Filter(lattice, torch.stack(columns, 1).permute(2, 0, 1))
    return 0.5 * (hessian + hessian.transposed)
