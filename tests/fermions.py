"""Fermion models and an observable as a user would write them."""

import numpy as np
import torch

from signsub import FermionModel, Observable

ONE = np.eye(2)
PAULI = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]])


class Wilson(FermionModel):
    """Each hop has rank 1 at r = 1, and rank 2 otherwise."""

    nx: int
    ny: int | None = None
    r: float = 1.0

    def site_block(self, site):
        return self.r * len(site)

    def link_blocks(self, site, nu):
        return -(self.r * ONE - PAULI[nu]) / 2, -(self.r * ONE + PAULI[nu]) / 2


class Lopsided(FermionModel):
    """Random complex blocks with no symmetry, and no backward hop in time."""

    nx: int

    def site_block(self, site):
        return 2 * ONE + 0.3 * np.random.default_rng(site).normal(size=(2, 2))

    def link_blocks(self, site, nu):
        left, right = np.random.default_rng([nu, *site]).normal(size=(2, 2, 2, 2)) @ [0.4, 0.3j]
        return np.outer(left[0], right[0]), nu * np.outer(left[1], right[1])


class Polyakov(Observable):
    def value(self, z):
        return torch.exp(1j * z[:, 0].sum(1)).flatten(1).mean(1)


def by_autograd(model):
    """Return the same model without its closed forms."""

    class Plain(type(model)):
        def action(self, z):
            return super().action(z)

    return Plain(**{name: getattr(model, name) for name in model.__dataclass_fields__ if name in vars(model)})


def on_grid(model, nodes):
    """Return every configuration of equally spaced angles, and weights that are exact up to degree (nodes − 1)/2."""
    fine, axis = torch.arange(256).double() * 2 * np.pi / 256, 0.1 + torch.arange(nodes).double() * 2 * np.pi / nodes
    powers = torch.arange(nodes) - nodes // 2
    own = torch.exp(-model.stiffness * (1 - fine.cos()))
    weights = (torch.cos(powers[:, None, None] * (axis[:, None] - fine)) * own).mean((0, 2))
    choices = torch.cartesian_prod(*[torch.arange(nodes)] * model.size)
    return (axis[choices] + 0j).unflatten(1, model.shape), weights[choices].prod(1)
