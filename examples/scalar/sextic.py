"""A charged scalar field in 1+1 dimensions, with a |φ|⁶ term, at finite chemical potential."""

import math

import torch

from signsub import Bose, Exact, Model


class Sextic(Model):
    """The Bose gas with a |φ|⁶ term."""

    variables = "real"
    components = 2

    nt: int
    nx: int
    mu: float
    m2: float = 1.0
    quartic: float = 1.0
    sextic: float = 1.0

    def action(self, z: torch.Tensor) -> torch.Tensor:
        """Return S for complex fields z of shape (batch, 2, nt, nx)."""
        phi = (z[:, 0] + 1j * z[:, 1]) / math.sqrt(2)
        phi_star = (z[:, 0] - 1j * z[:, 1]) / math.sqrt(2)
        square = phi_star * phi
        on_site = (4 + self.m2) * square + self.quartic * square**2 + self.sextic * square**3
        in_time = math.exp(-self.mu) * phi.roll(-1, dims=1) + math.exp(self.mu) * phi.roll(1, dims=1)
        in_space = phi.roll(-1, dims=2) + phi.roll(1, dims=2)
        return (on_site - phi_star * (in_time + in_space)).sum(dim=(1, 2))

    def exact(self) -> Exact | None:
        """Return the built-in Bose gas's solution, where that applies."""
        if self.sextic != 0 or self.nx != 1:
            return None
        return Bose(nt=self.nt, mu=self.mu, m2=self.m2, coupling=self.quartic).exact()
