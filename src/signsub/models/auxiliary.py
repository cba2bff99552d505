"""What the Thirring models of any dimension share: an auxiliary field on the links."""

import math

import torch
from torch import Tensor

from signsub.kinds.features import Feature
from signsub.kinds.models import AuxiliaryField
from signsub.models.base import Model, check_parameters, offer_of


class AuxiliaryFieldModel(Model):
    """S = b Σ(1 − cos z) − log det K, where K feels μ as an imaginary shift of the temporal links.

    Integrating that shift by parts gives the density a second, bosonic form, −(i b/V) Σ sin z₀.
    """

    nt: int
    mass: float = AuxiliaryField.default("mass")
    g2: float = AuxiliaryField.default("g2")
    mu: float

    def __post_init__(self) -> None:
        check_parameters(self)

    @property
    def stiffness(self) -> float:
        """Return b."""
        raise NotImplementedError

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what the model can measure."""
        has_both_forms = Feature.BOSONIC_DENSITY in offer_of(self)
        densities = ("density", "density_bosonic") if has_both_forms else ("density",)
        return *densities, "condensate", *self.own_observables

    @property
    def first_shift(self) -> float:
        """Go half way to the shift contour, but no further than the saddle of a saturated lattice, sinh c₀ = 1/b."""
        saddle = math.asinh(1 / self.stiffness) if self.stiffness > 0 else math.inf
        return math.copysign(min(abs(self.mu) / 2, saddle), self.mu)

    def link_log_weight(self, real: Tensor, imaginary: Tensor) -> Tensor:
        """Return −b Re(1 − cos z)."""
        return self.stiffness * (real.cos() * imaginary.cosh() - 1)

    def bosonic_action(self, z: Tensor) -> Tensor:
        """Return b Σ(1 − cos z)."""
        return self.stiffness * (1 - z.flatten(1).cos()).sum(1)

    def _observable(self, name: str, z: Tensor) -> Tensor:
        if name == "density_bosonic":
            return -1j * self.stiffness * torch.sin(z[:, : self.volume]).mean(1)
        return super()._observable(name, z)
