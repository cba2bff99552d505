import itertools

import pytest
import torch

from signsub import DiscreteThirring
from signsub.contours.real import Real
from signsub.subtractions.difference import Difference
from tests.helpers import exact_values, random_angles, scrambled, seeded, translated


@pytest.mark.parametrize("options", [{}, {"gates": 0}, {"patch": 1}, {"patch": 5}], ids=str)
def test_sum_over_all_configurations_is_unchanged(options):
    model = DiscreteThirring(nt=2, nx=2, mass=0.2, mu=0.7)
    subtraction = scrambled(seeded(Difference, model, **options)).double()
    signs = torch.tensor(list(itertools.product((-1, 1), repeat=model.size)), dtype=torch.float64)
    jet = Real(model).jet(signs, subtraction.order, model.observables)
    subtraction.calibrate(jet)
    (weight, numerators), det = subtraction(jet), torch.exp(-jet.value)
    z = (weight * det).mean()
    found = {name: ((numerator * det).mean() / z).item() for name, numerator in numerators.items()}
    assert (weight - 1).abs().mean() > 0.05
    assert found | {"log_z": z.log().item()} == pytest.approx(exact_values(model), abs=1e-10)


def test_weight_is_translation_invariant():
    model = DiscreteThirring(nt=4, nx=6, mu=0.5)
    subtraction, angles = scrambled(seeded(Difference, model)).double(), random_angles(model)
    here, there = (
        subtraction(Real(model).jet(links, subtraction.order)).weight
        for links in (angles, translated(model, angles, (1, 2)))
    )
    torch.testing.assert_close(here, there)
