import itertools

import pytest
import torch

from signsub import DiscreteThirring, Thirring
from tests import dense
from tests.helpers import assert_same_action, random_angles


def test_sum_over_all_configurations_gives_the_continuous_models_observables():
    parameters = {"nt": 2, "nx": 2, "mass": 0.2, "g2": 1.5, "mu": 0.6}
    model, continuous = DiscreteThirring(**parameters), Thirring(**parameters).exact()
    signs = torch.tensor(list(itertools.product((-1, 1), repeat=model.size)), dtype=torch.complex128)
    jet = model.jet(signs, observables=model.observables)
    det = torch.exp(-jet.value)
    assert det.mean().log().item() == pytest.approx(model.exact().log_z)
    for name, values in jet.observables.items():
        assert ((values * det).sum() / det.sum()).item() == pytest.approx(getattr(continuous, name))


def test_only_the_signs_of_the_angles_count():
    model = DiscreteThirring(nt=4, nx=2, mu=0.5)
    angles = random_angles(model) + 0j
    z = model.link_angle * angles.real.sign() + 0j
    bosonic = dense.stiffness(model) * (1 - z.cos()).sum(1)
    assert_same_action(model.jet(angles).value, dense.action(model, z)[0] - bosonic)
