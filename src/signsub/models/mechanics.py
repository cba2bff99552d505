"""The Thirring model in 0+1 dimensions."""

import math
from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor

from signsub.exact import closed_forms as solutions
from signsub.exact.result import Exact
from signsub.models.auxiliary import AuxiliaryFieldModel
from signsub.models.fermions import FermionModel, Site


class Mechanics(AuxiliaryFieldModel):
    """A ring of β = nt links, with b = 1/(2g²) and det K = 2^{1−β} [cosh(βμ + iΣz) + cosh(β asinh m)]."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_even_extents()

    @property
    def stiffness(self) -> float:
        """Return b."""
        return 0.5 / self.g2

    def action(self, z: Tensor) -> Tensor:
        """Return S, with the largest exponential taken out of the determinant."""
        loop, rest = self.nt * self.mu + 1j * z.flatten(1).sum(1), self.nt * math.asinh(self.mass)
        largest = loop.real.detach().abs().clamp(min=abs(rest))
        terms = sum(torch.exp(exponent - largest) for exponent in (loop, -loop, rest, -rest))
        return self.bosonic_action(z) - torch.log(terms) - largest + self.nt * math.log(2)  # type: ignore[arg-type]

    @property
    def declared_by_blocks(self) -> FermionModel | None:
        """Return a ring of staggered fermions, unless a subclass has made this another model."""
        same = self._inherits(Mechanics, "action", "bosonic_action")
        return _Ring(nt=self.nt, mass=self.mass, mu=self.mu, b=self.stiffness) if same else None

    @property
    def _has_bosonic_density(self) -> bool:
        return self._inherits(Mechanics, "action", "bosonic_action")

    def _built_in_solution(self) -> Callable[[], Exact] | None:
        solve = partial(solutions.mechanics, self.nt, self.mass, self.g2, self.mu)
        return solve if self._inherits(Mechanics, "action", "bosonic_action", "stiffness") else None


class _Ring(FermionModel):
    b: float

    def link_blocks(self, site: Site, nu: int) -> tuple[float, float]:
        return 0.5, -0.5

    @property
    def stiffness(self) -> float:
        return self.b
