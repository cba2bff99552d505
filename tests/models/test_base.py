import math
from dataclasses import replace

import pytest
import torch

from signsub import ConfigError, DiscreteThirring, Hubbard, Mechanics, Model, Thirring
from signsub.jet import Order
from tests.helpers import random_angles


class Rotors(Model):
    nt: int
    mu: float

    def action(self, z):
        return -(math.exp(self.mu) * torch.exp(1j * z)).sum((1, 2, 3))


class RealValued(Model):
    def action(self, z):
        return z.real.flatten()


class Unsummed(Model):
    def action(self, z):
        return z


def test_derivatives_of_an_own_model_match_those_by_hand():
    model = Rotors(nt=3, mu=0.4)
    z = random_angles(model) + 0.2j
    term, jet = torch.exp(model.mu + 1j * z), model.jet(z, Order.HESSIAN, model.observables)
    torch.testing.assert_close(jet.gradient, -1j * term)
    torch.testing.assert_close(jet.hessian, torch.diag_embed(term))
    torch.testing.assert_close(jet.observables, {"density": term.mean(1)})
    torch.testing.assert_close(jet.observable_gradients, {"density": 1j * term / 3})


@pytest.mark.parametrize("model", [RealValued(), Unsummed()])
def test_malformed_action_is_explained(model):
    with pytest.raises(ConfigError, match="one complex number a configuration"):
        model.jet(random_angles(model) + 0j)


@pytest.mark.parametrize(
    ("model", "key"),
    [
        (Thirring(nt=2, nx=2, mu=0.5), "flavours"),
        (DiscreteThirring(nt=2, nx=2, mu=0.5), "flavours"),
        (Mechanics(nt=2, mu=0.5), "nt"),
        (Hubbard(graph="triangle", u=4, beta=2, nt=4, mu=0), "nt"),
    ],
)
def test_none_is_refused_where_a_count_belongs(model, key):
    with pytest.raises(ConfigError, match=f"^{key}: (must .*not None|this key is required)"):
        replace(model, **{key: None})
