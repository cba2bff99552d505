"""The curvature from a few colours, against the diagonal of the whole Hessian."""

import numpy as np
import pytest
import torch

from signsub import Mechanics, Model, Toy
from signsub.jet import Order
from signsub.models.base import colours_of
from tests.gauge import Gauge


class Spins(Model):
    """Neighbours at a distance `reach` along each axis are coupled."""

    nt: int = 6
    nx: int = 6
    ny: int = 1
    reach: int = 1
    extent_fields = ("nt", "nx", "ny")

    def action(self, z):
        bonds = sum(torch.cos(z - z.roll(self.reach, axis) - 0.3j) for axis in (2, 3, 4))
        return -bonds.flatten(1).sum(1) + self.more(z.flatten(1))

    def more(self, z):
        return 0


class LongBond(Spins):
    def more(self, z):
        return 1e-7 * torch.cos(z[:, 8] - z[:, 22])  # both on even sites


class MeanField(Spins):
    def more(self, z):
        return z.cos().mean(1) ** 2


class OnlyWhenOrdered(Spins):
    def more(self, z):
        return torch.exp(10 * (z[:, :24:2].cos() - 1).sum(1))


class Diluted(Spins):
    def more(self, z):
        one, other = np.random.default_rng(1).integers(self.size, size=(2, 60))
        return torch.cos(z[:, one] - z[:, other]).sum(1)


class TwoRealFields(Spins):
    components = 2
    variables = "real"

    def action(self, z):
        hops = z * z.roll(1, 2) + z * z.roll(1, 3) + 0.3j * z * z.flip(1).roll(1, 2)
        return ((z * z).sum(1) ** 2 - hops.sum(1)).flatten(1).sum(1)


class ByFourier(Spins):
    """A local action whose zero couplings are zero only up to rounding."""

    variables = "real"

    def action(self, z):
        kernel = 3 - 2 * torch.cos(2 * torch.pi * torch.arange(self.nt).double() / self.nt)
        return (z * torch.fft.ifft(kernel[:, None, None] * torch.fft.fft(z, dim=2), dim=2)).flatten(1).sum(1)


class Constant(Spins):
    def action(self, z):
        return z.new_zeros(len(z))


@pytest.mark.parametrize(
    ("model", "most_colours"),
    [
        (Spins(), 2),
        (Spins(nt=5, nx=7), 4),
        (Spins(nt=2, nx=1), 2),
        (Spins(nt=4, nx=3, ny=2), 4),
        (Spins(nt=9, nx=8, reach=3), 4),
        (Gauge(nt=6, nx=6, beta_im=0.3), 4),
        (Gauge(nt=5, nx=3), 7),
        (TwoRealFields(), 4),
        (ByFourier(), 2),
        (Constant(), 1),
        (LongBond(), 6),
        (Diluted(), 36),
        (MeanField(), 36),
        pytest.param(MeanField(nt=17, nx=16), 272, marks=pytest.mark.slow),
        (Mechanics(nt=6, mu=0.5), 6),
        (Toy(epsilon=0.5), 1),
    ],
    ids=str,
)
def test_the_curvature_is_the_hessians_diagonal(model, most_colours):
    real, imaginary = torch.from_numpy(np.random.default_rng(5).normal(size=(2, 3, model.size)))
    z = torch.complex(real, 0.3 * imaginary)
    expected = model.jet(z, Order.HESSIAN).hessian.diagonal(dim1=1, dim2=2)
    with torch.no_grad():  # as in measuring
        found = model.jet(z, Order.CURVATURE).curvature
    torch.testing.assert_close(found, expected, rtol=1e-12, atol=1e-12)
    assert len(colours_of(model).unique()) <= most_colours


def test_a_coupling_that_disorder_hides_is_found():
    assert len(colours_of(OnlyWhenOrdered())[:24:2].unique()) == 12


def test_a_large_lattice_takes_no_more_backward_passes_than_a_small_one(monkeypatch):
    passes = []
    grad = torch.autograd.grad

    def counting(*arguments, **options):
        passes[-1] += 1
        return grad(*arguments, **options)

    monkeypatch.setattr(torch.autograd, "grad", counting)
    for model in (Spins(nt=4, nx=4), Spins(nt=32, nx=32)):
        for _ in range(2):
            passes.append(0)
            model.jet(torch.zeros(1, model.size, dtype=torch.complex128), Order.CURVATURE)
    assert passes[:2] == passes[2:]
    assert passes[1] == 3  # the gradient and two colours, once these are known
