import itertools

import numpy as np
import pytest
import torch
from scipy.stats import chisquare

from signsub import DiscreteThirring, Thirring
from signsub.contours.real import Real
from signsub.contours.smile import Smile
from signsub.jet import Order
from signsub.sampling.choice import choose_sampler
from signsub.subtractions.difference import Difference
from tests.helpers import CURVED, scrambled, seeded


def equilibrium(sampler, walkers, sweeps=12):
    """Return the walk of many independent walkers, after its first sweeps."""
    random = np.random.default_rng(1)
    return itertools.islice(sampler.walk(sampler.start(walkers, random), random), sweeps, None)


def waves(angles):
    return torch.cat([angles.cos(), angles.sin()], 1)


@pytest.mark.parametrize("subtracted", [False, True])
def test_discrete_configurations_come_with_their_exact_probabilities(subtracted):
    model, walkers = DiscreteThirring(nt=2, nx=2, mass=0.5, mu=0.7), 10_000
    contour, subtraction = Real(model), scrambled(seeded(Difference, model, width=8, head=8), 0.5)
    jet = contour.jet(torch.tensor(list(itertools.product((-1.0, 1.0), repeat=8))).double(), subtraction.order)
    weight = torch.exp(-jet.value.real) * (subtraction(jet).weight.abs().detach() if subtracted else 1)
    angles = next(equilibrium(choose_sampler(contour, subtraction if subtracted else None), walkers))
    counts = np.bincount((angles.numpy() > 0) @ 2 ** np.arange(7, -1, -1), minlength=256)
    assert chisquare(counts, walkers * (weight / weight.sum()).numpy()).pvalue > 1e-3


@pytest.mark.parametrize("shape", [(2, 2), (4, 4)])
def test_links_obey_the_schwinger_dyson_equations(shape):
    """⟨∂_l f⟩ = ⟨f ∂_l Re S_eff⟩ for f = sin A_l and cos A_l."""
    contour = Smile(Thirring(nt=shape[0], nx=shape[1], mass=0.3, mu=0.5), coefficients=(0.3, -0.3, 0.2))
    angles = next(equilibrium(choose_sampler(contour), 10_000))
    force = contour.jet(angles, Order.GRADIENT).gradient.real
    by_link = torch.stack([angles.cos() - angles.sin() * force, angles.sin() + angles.cos() * force], 1)
    for residual in (by_link, by_link.unflatten(2, (2, -1)).mean(3)):
        assert (residual.mean(0) / residual.std(0)).abs().max() * len(angles) ** 0.5 < 4.5


def test_sweep_is_reversible():
    """In equilibrium a reversible move makes ⟨f(before) g(after)⟩ symmetric in f and g."""
    contour = Smile(Thirring(nt=2, nx=2, g2=4.0, mu=0.3), coefficients=CURVED)
    walk = equilibrium(choose_sampler(contour), 40_000)
    before, after = waves(next(walk)), waves(next(walk))
    rows, columns = np.triu_indices(before.shape[1], 1)
    asymmetry = before[:, rows] * after[:, columns] - after[:, rows] * before[:, columns]
    assert (asymmetry.mean(0) / asymmetry.std(0)).abs().max() * len(before) ** 0.5 < 4.5
