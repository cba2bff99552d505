"""Small models of real fields with no symmetry that could hide a mistake, and their integrals on a grid."""

import numpy as np
import torch

import signsub
from signsub.jet import Order
from signsub.mean_hessian import mean_hessian
from tests.helpers import weight


class Lopsided(signsub.Model):
    """Any number of components, with complex couplings of every degree and a hop that only goes forwards."""

    variables = "real"
    nt: int
    nx: int = 1
    mu: float = 0.4

    def action(self, z):
        hops = (0.3 + 1j * self.mu) * z * z.roll(1, 2).roll(1, 1) + 0.2j * z * z.roll(1, 3)
        mixed = (0.1 + 0.05j) * z * z * z.roll(1, 1)
        return ((0.2 + 0.3j) * z + (0.9 + 0.4j) * z**2 - hops + mixed + 0.25 * z**4).sum((1, 2, 3))


class LopsidedPair(Lopsided):
    components = 2


class Uneven(signsub.Observable):
    def value(self, z):
        return (3 * z + z * z.roll(1, 2) + 0.1 * z**3).mean((1, 2, 3))


def normal_fields(model, count, size=0.6, seed=0):
    return size * model.field_variables.draw(count, np.random.default_rng(seed))


def turned(model, bends_at=2.0):
    """Return the weight on a turned and shifted contour, which bends at so many times the size of `normal_fields`."""
    bare = weight(model, "turned")
    contour = bare.contour
    x = normal_fields(model, 64)

    def gradient_at(z):
        return model.jet(z, Order.GRADIENT).gradient

    contour.fit_to(mean_hessian(gradient_at, x + 0j, model.field_lattice, np.random.default_rng(0)))
    contour.pass_through(torch.full((model.components,), -0.1j, dtype=torch.complex128))
    contour.bend_beyond(bends_at / 2 * contour.size_of(contour.turn.on_real(x)).median().item())
    return bare


def grid(model, points, edge):
    """Return the nodes of the trapezoidal rule for all variables, and the volume that each stands for."""
    axis = torch.linspace(-edge, edge, points, dtype=torch.float64)
    nodes = torch.cartesian_prod(*[axis] * model.size).view(-1, model.size)
    return nodes, (axis[1] - axis[0]).item() ** model.size
