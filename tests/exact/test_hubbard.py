import math
from dataclasses import replace

import numpy as np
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


class Frustrated(Hubbard):
    """The example of the guide: a ring with −t′ (c†c + h.c.) between second neighbours."""

    t_prime: float = -0.3

    def hopping(self):
        second = np.roll(np.eye(self.sites), 2, axis=1)
        return super().hopping() + self.t_prime * (second + second.T)


def test_a_t_prime_in_the_hopping_has_the_sign_that_the_docs_give_it():
    # Without u the levels are −2 cos k − 2t′ cos 2k. A ring of five has no symmetry that could hide either sign.
    k = 2 * np.pi * np.arange(5) / 5
    levels = -2 * np.cos(k) - 2 * -0.3 * np.cos(2 * k)
    filling = 1 / (1 + np.exp(2 * (levels - 0.5)))
    exact = Frustrated(graph="5x1", u=0, beta=2, nt=16, mu=0.5).exact()
    assert exact.density == pytest.approx(2 * filling.mean(), abs=1e-12)
    assert exact.energy == pytest.approx(2 * (levels * filling).mean(), abs=1e-12)


def test_six_sites_are_solved_and_seven_are_not():
    # Without u, a ring's levels are −2 cos k.
    model = Hubbard(graph="6x1", u=0, beta=3, nt=5, mu=0.4)
    levels = -2 * torch.cos(torch.arange(6).double() * math.pi / 3)
    filling = torch.sigmoid(3 * (0.4 - levels))
    assert model.exact().energy == pytest.approx(2 * (levels * filling).mean().item(), abs=1e-12)
    assert model.exact().double_occupancy == pytest.approx(filling.mean().item() ** 2, abs=1e-12)
    assert replace(model, graph="7x1").exact() is None
