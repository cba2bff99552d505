import math
from dataclasses import replace

import pytest
import torch

from signsub import Hubbard
from tests.hubbard import OBSERVABLES, REFERENCE, SUMMABLE, every_state


class Crooked(Hubbard):
    def hopping(self):
        return [[0.3, 1.0, -0.4], [1.0, 0.0, 0.7], [-0.4, 0.7, -0.2]]


@pytest.mark.parametrize(("model", "expected"), REFERENCE, ids=lambda value: getattr(value, "graph", ""))
def test_reference_values(model, expected):
    exact = model.exact()
    assert [getattr(exact, name) for name in OBSERVABLES] == pytest.approx(
        [expected[name] for name in OBSERVABLES], abs=1e-8
    )


@pytest.mark.parametrize("model", [SUMMABLE, Crooked(**vars(SUMMABLE)), replace(SUMMABLE, beta=0.4, nt=1)], ids=str)
def test_the_sum_over_every_field_is_the_trace(model):
    fields = 1 - 2 * every_state(model)
    jet = model.jet(fields + 0j, observables=OBSERVABLES)
    exact = model.exact()
    weights = torch.exp(-jet.value).real
    assert weights.mean().log().item() == pytest.approx(exact.log_z, abs=1e-10)
    for name, values in jet.observables.items():
        assert (weights @ values.real / weights.sum()).item() == pytest.approx(getattr(exact, name), abs=1e-10)


def test_six_sites_are_solved_and_seven_are_not():
    # Without u, a ring's levels are −2 cos k.
    model = Hubbard(graph="6x1", u=0, beta=3, nt=5, mu=0.4)
    levels = -2 * torch.cos(torch.arange(6).double() * math.pi / 3)
    filling = torch.sigmoid(3 * (0.4 - levels))
    assert model.exact().energy == pytest.approx(2 * (levels * filling).mean().item(), abs=1e-12)
    assert model.exact().double_occupancy == pytest.approx(filling.mean().item() ** 2, abs=1e-12)
    assert replace(model, graph="7x1").exact() is None
