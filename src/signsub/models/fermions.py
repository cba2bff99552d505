"""What the Thirring models in 0+1 and 1+1 dimensions share."""

from typing import ClassVar

import torch
from torch import Tensor

from signsub.errors import ConfigError
from signsub.models.base import Model
from signsub.models.density_form import prefers_bosonic


class FermionModel(Model):
    """S = b Σ(1 − cos z) − log det K, where K feels μ as an imaginary shift of the temporal links.

    Integrating that shift by parts gives the density a second, bosonic form, −(i b/V) Σ sin z₀.
    """

    nt: int
    mass: float = 0.05
    g2: float = 1.0
    mu: float

    stiffness_times_g2: ClassVar[float]

    def __post_init__(self) -> None:
        if any(extent < 2 or extent % 2 for extent in self.shape[1 : 1 + self.components]):
            raise ConfigError(f"Staggered fermions need even extents of at least 2, but this is {self}.")
        if not self.g2 > 0:
            raise ConfigError(f"g2 must be positive, not {self.g2}.")

    @property
    def stiffness(self) -> float:
        """Return b."""
        return self.stiffness_times_g2 / self.g2

    @property
    def observables(self) -> tuple[str, ...]:
        """Return the names of what the model can measure."""
        return "density", "density_bosonic", "condensate"

    @property
    def quietest_density(self) -> str:
        """Return the name of the density's best form."""
        return "density_bosonic" if prefers_bosonic(self.g2) and "density_bosonic" in self.observables else "density"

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
