"""Two-dimensional U(1) gauge theory as a user would write it, with its exact solution."""

import numpy as np
import torch

from signsub import Exact, Model, Observable


def plaquettes(z):
    return z[:, 0] + z[:, 1].roll(-1, dims=1) - z[:, 0].roll(-1, dims=2) - z[:, 1]


def wrapped(p):
    """Return the angle from −π to π, as a function that is holomorphic away from its jump."""
    return -1j * torch.log(torch.exp(1j * p))


class Gauge(Model):
    """The coupling may be complex. `theta` jumps and `smooth_theta` does not; `turn` multiplies Z by e^{i turn}."""

    nt: int = 2
    nx: int = 2
    beta: float = 1.0
    beta_im: float = 0.0
    theta: float = 0.0
    smooth_theta: float = 0.0
    turn: float = 0.0
    components = 2

    def of_plaquette(self, p):
        charge = self.theta * wrapped(p) + self.smooth_theta * p.sin()
        return -(self.beta + 1j * self.beta_im) * p.cos() - 1j * charge / (2 * torch.pi)

    def action(self, z):
        return self.of_plaquette(plaquettes(z)).sum((1, 2)) - 1j * self.turn

    def solved(self, function=torch.ones_like):
        """Return Z and the mean of a function of one plaquette, by the character expansion."""
        nodes, weights = map(torch.from_numpy, np.polynomial.legendre.leggauss(200))
        p = nodes * torch.pi + 0j
        waves = torch.exp(1j * torch.arange(-12, 13)[:, None] * p - self.of_plaquette(p)) * weights / 2
        characters = waves.sum(1)
        z = (characters**self.volume).sum()
        mean = ((waves * function(p)).sum(1) * characters ** (self.volume - 1)).sum() / z
        return z.item() * np.exp(1j * self.turn), mean.item()

    def exact(self):
        return Exact(np.log(self.solved()[0]), np.nan, np.nan)


class Plaquette(Observable):
    def value(self, z):
        return plaquettes(z).cos().mean((1, 2))

    def exact(self):
        return self.model.solved(torch.cos)[1]


class Flux(Observable):
    def value(self, z):
        return plaquettes(z).sin().mean((1, 2))

    def exact(self):
        return self.model.solved(torch.sin)[1]


class Charge(Observable):
    def value(self, z):
        return wrapped(plaquettes(z)).sum((1, 2)) / (2 * torch.pi)
