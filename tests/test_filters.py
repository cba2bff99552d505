"""Filters against the full matrices that they stand for."""

import numpy as np
import pytest
import torch

from signsub.filters import Filter
from signsub.jet import Order
from signsub.lattice import Lattice
from signsub.mean_hessian import mean_hessian
from tests.scalars import LopsidedPair, normal_fields

LATTICE = Lattice((3, 4), 2)


def random_filter(seed):
    generator = torch.Generator().manual_seed(seed)
    return Filter(LATTICE, torch.randn(LATTICE.volume, 2, 2, dtype=torch.complex128, generator=generator))


def full(one):
    return one(torch.eye(one.lattice.size, dtype=torch.float64)).T


def test_filters_have_the_algebra_of_their_full_matrices():
    one, other = random_filter(0), random_filter(1)
    real, imaginary = one.parts()
    torch.testing.assert_close(full(one @ other), full(one) @ full(other))
    torch.testing.assert_close(full(one.transposed), full(one).T)
    torch.testing.assert_close(full(one.inverse()), torch.linalg.inv(full(one)))
    torch.testing.assert_close(full(imaginary), full(one).imag + 0j)
    torch.testing.assert_close(real.on_real(torch.eye(LATTICE.size, dtype=torch.float64)).T, full(one).real)
    from_origin = full(one).view(2, LATTICE.volume, 2, LATTICE.volume)[..., 0].transpose(0, 1)
    torch.testing.assert_close(one.by_distance(), from_origin)
    torch.testing.assert_close(one.on_site_block, from_origin[0])


def test_the_mean_hessian_of_constant_fields_is_that_of_autograd():
    model = LopsidedPair(nt=3, nx=4)
    z = (normal_fields(model, 5)[:, :2] + 0.3j).repeat_interleave(model.volume, 1)
    found = mean_hessian(lambda at: model.jet(at, Order.GRADIENT).gradient, z, LATTICE, np.random.default_rng(0))
    assert full(found).numpy() == pytest.approx(model.jet(z, Order.HESSIAN).hessian.mean(0).numpy(), abs=1e-6)
