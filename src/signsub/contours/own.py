"""A user's contour: z = A + i f(A), where f is a torch module."""

import math
from functools import partial

import torch
from torch import Tensor, nn

from signsub.contours.base import Contour, dense_log_jacobian
from signsub.contours.local import LocalContour
from signsub.errors import ConfigError
from signsub.models.base import Model
from signsub.networks.own_modules import call, disturbed, learns, prepared, with_jacobian

TERMS = 32
NEGLIGIBLE = 1e-10  # of a coefficient
SAME_HEIGHT = 1e-4


def own_contour(model: Model, module: nn.Module) -> Contour:
    """Return a local contour if f moves each time link by itself, as `smile` does, and else a dense one."""
    series = OwnSeries(model, prepared(module, model.shape))
    random = torch.rand(4, model.size, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
    with torch.no_grad(), disturbed(module):
        angles = math.pi * (2 * random - 1)
        if (heights := call(module, model.shape, angles)).is_complex():
            raise ConfigError(f"{type(module).__name__}.forward must return Im z, which is real, and not z itself")
        is_local = (series.height(angles, 0)[0] - heights).abs().max() < SAME_HEIGHT
    return series if is_local else OwnDense(series)


class OwnSeries(LocalContour):
    """The cosine series of the height that f gives one time link, when all other angles are 0."""

    def __init__(self, model: Model, module: nn.Module) -> None:
        super().__init__(model)
        self.own_module, self.trainable = module, learns(module)
        nodes = (torch.arange(TERMS).double() + 0.5) * math.pi / TERMS
        self.probes = nn.functional.pad(nodes[:, None], (0, model.size - 1))
        self.transform = torch.outer(torch.arange(TERMS), nodes).cos() * 2 / TERMS
        self.transform[0] /= 2

    def cosine_coefficients(self) -> Tensor:
        """Return the c_n. Only a training needs those that are zero."""
        found = self.transform @ call(self.own_module, self.model.shape, self.probes.clone())[:, 0]
        needed = (found.abs() > NEGLIGIBLE).nonzero().flatten().tolist()
        return found if found.requires_grad else found[: max(needed, default=0) + 1]


class OwnDense(Contour):
    """Any f, with its Jacobian from autograd."""

    def __init__(self, series: OwnSeries) -> None:
        super().__init__(series.model)
        self.series, self.trainable = series, series.trainable

    @property
    def own_module(self) -> nn.Module:
        """Return f."""
        return self.series.own_module

    def sampling_proxy(self) -> Contour:
        """Return the local part."""
        return self.series

    def deform(self, angles: Tensor) -> tuple[Tensor, Tensor]:
        """Return z and log det ∂z/∂A."""
        height, slopes = with_jacobian(partial(call, self.own_module, self.model.shape), angles)
        return torch.complex(angles, height), dense_log_jacobian(torch.eye(self.model.size) + 1j * slopes)
