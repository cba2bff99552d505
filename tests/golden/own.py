"""One class of each sort that a user may write."""

import numpy as np
import torch

import signsub

ONE = np.eye(2)
GAMMA = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]]])


class Rotors(signsub.Model):
    nt: int
    nx: int
    mu: float

    def action(self, z):
        return -0.7 * torch.cos(z - z.roll(-1, 2) - 1j * self.mu).sum((1, 2, 3))


class Wilson(signsub.FermionModel):
    nx: int

    def site_block(self, site):
        return 2.0

    def link_blocks(self, site, nu):
        return (GAMMA[nu] - ONE) / 2, (-GAMMA[nu] - ONE) / 2


class Pinned(signsub.Thirring):
    def action(self, z):
        return super().action(z) - z.cos().sum((1, 2, 3))


class Tilted(signsub.Hubbard):
    def hopping(self):
        return super().hopping() - 0.5 * np.diag(np.arange(self.sites))


class Field(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.sizes = torch.nn.Parameter(torch.zeros(2))

    def forward(self, angles):
        return 1j * (self.sizes[0] + self.sizes[1] * angles.cos())


class Bump(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.height = torch.nn.Parameter(torch.zeros(()))

    def forward(self, angles):
        return self.height * angles.cos().exp() * torch.tensor([1, 0])[:, None, None]


class Coupled(Bump):
    def forward(self, angles):
        return self.height * (angles - angles.roll(1, 2)).cos()


class Polyakov(signsub.Observable):
    def value(self, z):
        return torch.exp(1j * z[:, 0].sum(1)).mean(1)


class Propagator(signsub.Observable):
    def value(self, z):
        return torch.linalg.inv(self.model.matrix(z))[:, 0, 1]


class Moment(signsub.Observable):
    def value(self, z):
        up, down = (1 - self.model.green(z).diagonal(dim1=3, dim2=4)).unbind(1)
        return (up + down - 2 * up * down).mean((1, 2)) + z.cos().mean((1, 2, 3)) ** 2
