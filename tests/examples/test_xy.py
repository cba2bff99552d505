import math
from pathlib import Path

import pytest
import torch

from signsub.config.grid import expand
from signsub.config.loading import load_config
from signsub.stages.build import build_model

CONFIG = Path(__file__).parents[2] / "examples" / "xy" / "config.yaml"


def xy(**changes):
    return build_model(expand(load_config(CONFIG))["density"][0].model | changes)


@pytest.mark.parametrize(
    ("nt", "nx", "beta", "mu"), [(2, 2, 0.7, 0.0), (2, 2, 1.0, 1.1), (3, 2, 0.7, -0.8), (2, 3, 0.7, 0.8)]
)
def test_the_character_expansion_equals_the_integral(nt, nx, beta, mu):
    model = xy(nt=nt, nx=nx, beta=beta, mu=mu)
    # The trapezoid rule converges exponentially for a periodic integrand; a global rotation fixes one angle.
    nodes = 24 if nt * nx == 4 else 11
    grid = torch.arange(nodes, dtype=torch.float64) * 2 * math.pi / nodes
    z = torch.cartesian_prod(grid[:1], *[grid] * (nt * nx - 1)).reshape(-1, 1, nt, nx).to(torch.complex128)
    weight = torch.exp(-model.action(z))
    density = 1j * beta * torch.sin(z - z.roll(-1, 2) - 1j * mu).mean((1, 2, 3))
    exact = model.exact()
    assert exact.log_z == pytest.approx(math.log(weight.mean().real), abs=1e-4)
    assert exact.density == pytest.approx(((density * weight).sum() / weight.sum()).real.item(), abs=1e-4)


def test_a_wide_lattice_has_no_exact_answer():
    assert xy(nx=8).exact() is None
