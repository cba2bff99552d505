"""Whether a user's action still grows far out on the turned contour.

The contour keeps Im z bounded, which is enough for a polynomial. But cosh z changes its sign at Im z = π/2.
"""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from signsub.contours.turned import Turned

RADII = 1.5 ** np.arange(1, 30)  # in units of the samples' spread
FAR_OUT = 1e4  # the real plane's action there, for each variable
LOCAL_RAYS = 12
RAYS_AT_ONCE = 2**17  # in variables


@torch.no_grad()
def falls_far_out(contour: Turned, samples: Tensor, random: np.random.Generator) -> bool:
    """Return whether Re S is below that of the samples somewhere on the contour where the real plane's is vast."""
    model = contour.model
    typical = model.jet(contour.deform(samples[:1])[0]).value.real
    radii = torch.from_numpy(RADII) * samples.std()
    for direction in _directions(contour, random):
        for some_radii in radii.split(max(RAYS_AT_ONCE // model.size, 1)):
            x = some_radii[:, None] * direction
            rise = model.jet(x + 0j).value.real - typical
            z, _ = contour.deform(x)
            if ((rise > FAR_OUT * model.size) & (model.jet(z).value.real < typical)).any():
                return True
    return False


def _directions(contour: Turned, random: np.random.Generator) -> Iterator[Tensor]:
    """Yield random fields: one on all sites, and others on a few, where Im z can be largest."""
    lattice = contour.lattice
    yield torch.from_numpy(random.normal(size=lattice.size))
    distances = np.minimum(lattice.coordinates, np.array(lattice.extents) - lattice.coordinates).sum(1)
    is_near_origin = np.tile(distances <= 1, lattice.classes)
    for _ in range(LOCAL_RAYS):
        yield torch.from_numpy(is_near_origin * random.normal(size=lattice.size) ** 3)
