"""A user's contour: z = A + i f(A), where f is a torch module."""

import math
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn

from signsub.contours.base import Contour, dense_log_jacobian
from signsub.contours.local import LocalContour
from signsub.errors import ConfigError
from signsub.models.base import Model
from signsub.networks.own_modules import call, disturbed, prepared, with_jacobian

TERMS = 32
NEGLIGIBLE = 1e-10  # of a coefficient
SAME_HEIGHT = 1e-4


def own_contour(model: Model, module: nn.Module) -> Contour:
    """Return a local contour if f moves each time link by itself, as `smile` does, and else a dense one."""
    series = OwnSeries(model, prepared(module, model.shape))
    angles = model.field_variables.draw(4, np.random.default_rng(0))
    with torch.no_grad(), disturbed(module):
        heights = call(module, model.shape, angles)
        if heights.is_complex():
            raise ConfigError(f"{type(module).__name__}.forward must return Im z, which is real, and not z itself")
        [series_heights] = series.height(angles, 0)
    is_local = (series_heights - heights).abs().max() < SAME_HEIGHT
    return series if is_local else OwnDense(series)


class OwnSeries(LocalContour):
    """The cosine series of the height that f gives one time link, when all other angles are 0."""

    def __init__(self, model: Model, module: nn.Module) -> None:
        super().__init__(model)
        self.own_module = module
        nodes = (torch.arange(TERMS).double() + 0.5) * math.pi / TERMS
        self.probes = nn.functional.pad(nodes[:, None], (0, model.size - 1))
        self.transform = torch.outer(torch.arange(TERMS), nodes).cos() * 2 / TERMS  # the discrete cosine transform
        self.transform[0] /= 2

    def cosine_coefficients(self) -> Tensor:
        """Return the c_n. Those at the end that are zero are left out, unless a training needs their gradient."""
        heights = call(self.own_module, self.model.shape, self.probes.clone())[:, 0]
        coefficients = self.transform @ heights
        if coefficients.requires_grad:
            return coefficients
        needed = (coefficients.abs() > NEGLIGIBLE).nonzero().flatten().tolist()
        return coefficients[: max(needed, default=0) + 1]


class OwnDense(Contour):
    """Any f, with its Jacobian from autograd."""

    def __init__(self, series: OwnSeries) -> None:
        super().__init__(series.model)
        self.series = series

    @property
    def own_module(self) -> nn.Module:
        """Return f."""
        return self.series.own_module

    def local_part(self) -> OwnSeries:
        """Return the cosine series."""
        return self.series

    def deform(self, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return z and log det ∂z/∂A."""
        height, slopes = with_jacobian(partial(call, self.own_module, self.model.shape), x)
        jacobian = torch.eye(self.model.size) + 1j * slopes
        return torch.complex(x, height), dense_log_jacobian(jacobian)
