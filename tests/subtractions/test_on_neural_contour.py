"""The subtractions that need no gradient, on a contour that has none."""

import math

import pytest
import torch

from signsub import Mechanics, Thirring, simulate
from tests.helpers import exact_values, integrate, scrambled, subtraction_on, weight

# Korobov's rule, whose point n has the angles 2πn (1, a, a², …)/N. It is good for smooth functions of eight angles.
POINTS = 65_521
MULTIPLIER = 20_464


def neural(model, size):
    bare = weight(model, "neural", width=8)
    scrambled(bare.contour, size)
    return bare


@torch.no_grad()
def integrate_eight_angles(subtraction):
    """Return log Z and the observables, where a product grid would have too many points."""
    model = subtraction.model
    strides = torch.tensor([pow(MULTIPLIER, power, POINTS) for power in range(model.size)])
    turns = (torch.arange(POINTS)[:, None] * strides % POINTS).double() / POINTS
    sums = 0
    for angles in (2 * math.pi * turns + 0.1 * torch.arange(model.size)).split(4096):
        jet = subtraction.bare.jet(angles, subtraction.order, model.observables)
        factor, numerators = subtraction(jet)
        sums += torch.stack([factor, *numerators.values()]) @ torch.exp(-jet.value)
    ratios = dict(zip(numerators, (sums[1:] / sums[0]).tolist(), strict=True))
    return {"log_z": (sums[0] / POINTS).log().item(), **ratios}


def test_exact_leaves_the_integrals_alone():
    model = Mechanics(nt=2, mass=0.3, mu=0.8)
    bare = neural(model, 0.2)
    assert integrate(bare, subtraction_on(bare, "exact")) == pytest.approx(exact_values(model), abs=1e-7)


def test_heavy_dense_leaves_the_integrals_alone():
    model = Thirring(nt=2, nx=2, mass=0.3, g2=4.0, mu=1.2)
    subtraction = subtraction_on(neural(model, 0.1), "heavy_dense")
    assert integrate_eight_angles(subtraction) == pytest.approx(exact_values(model), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["exact", "heavy_dense"])
def test_a_config_may_ask_for_them(kind):
    contour = {"kind": "neural", "width": 8, "steps": 20}
    found = simulate(Thirring(nt=2, nx=2, g2=4.0, mu=1.2), contour, kind, samples=4096, thermalisation=20)
    assert found["sampling"] == "direct"
    assert abs(found["density"] - found["density_exact"]) < 4 * found["density_err"] < 0.2
