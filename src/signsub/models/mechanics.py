"""The Thirring model in 0+1 dimensions."""

import math

import torch
from torch import Tensor

from signsub.models.auxiliary import AuxiliaryFieldModel
from signsub.models.fermions import FermionModel, Site


class Mechanics(AuxiliaryFieldModel):
    """A ring of β = nt links, with b = 1/(2g²) and det K = 2^{1−β} [cosh(βμ + iΣz) + cosh(β asinh m)]."""

    @property
    def stiffness(self) -> float:
        """Return b."""
        return 0.5 / self.g2

    def action(self, z: Tensor) -> Tensor:
        """Return S, with the largest exponential taken out of the determinant."""
        loop = self.nt * self.mu + 1j * z.flatten(1).sum(1)
        rest = self.nt * math.asinh(self.mass)
        largest = loop.real.detach().abs().clamp(min=abs(rest))
        terms = sum(torch.exp(exponent - largest) for exponent in (loop, -loop, rest, -rest))
        return self.bosonic_action(z) - torch.log(terms) - largest + self.nt * math.log(2)  # type: ignore[arg-type]

    @property
    def declared_by_blocks(self) -> FermionModel:
        """Return the same model as a ring of staggered fermions."""
        return _Ring(nt=self.nt, mass=self.mass, mu=self.mu, b=self.stiffness)


class _Ring(FermionModel):
    b: float

    def link_blocks(self, site: Site, nu: int) -> tuple[float, float]:
        return 0.5, -0.5

    @property
    def stiffness(self) -> float:
        return self.b
