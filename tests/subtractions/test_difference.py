import itertools

import pytest
import torch

from signsub import DiscreteThirring
from tests.helpers import exact_values, random_angles, scrambled, subtraction_on, translated, weight


@pytest.mark.parametrize("options", [{}, {"gates": 0}, {"patch": 1}, {"patch": 5}], ids=str)
def test_sum_over_all_configurations_is_unchanged(options):
    model = DiscreteThirring(nt=2, nx=2, mass=0.2, mu=0.7)
    bare = weight(model)
    subtraction = scrambled(subtraction_on(bare, "difference", **options)).double()
    states = torch.tensor(list(itertools.product((0, 1), repeat=model.size)), dtype=torch.float64)
    jet = bare.jet(states, subtraction.order, model.observables)
    subtraction.calibrate(jet)
    factor, numerators = subtraction(jet)
    det = torch.exp(-jet.value)
    z = (factor * det).mean()
    found = {name: ((numerator * det).mean() / z).item() for name, numerator in numerators.items()}
    assert (factor - 1).abs().mean() > 0.05
    assert found | {"log_z": z.log().item()} == pytest.approx(exact_values(model), abs=1e-10)


def test_weight_is_translation_invariant():
    model = DiscreteThirring(nt=4, nx=6, mu=0.5)
    bare = weight(model)
    subtraction = scrambled(subtraction_on(bare, "difference")).double()
    states = bare.variables.from_values(random_angles(model))
    here, there = (
        subtraction(bare.jet(links, subtraction.order)).weight for links in (states, translated(model, states, (1, 2)))
    )
    torch.testing.assert_close(here, there)
