import math

import numpy as np
import pytest
import torch

from signsub import DiscreteThirring, Model, Thirring, TrainingDivergedError
from signsub.contours.neural import Neural
from signsub.contours.real import Real
from signsub.contours.smile import Smile
from signsub.subtractions.difference import Difference
from signsub.subtractions.gated import gated
from signsub.subtractions.heat import Heat
from signsub.subtractions.mlp import Mlp
from signsub.training.choice import contour_trainer, subtraction_trainer
from tests.helpers import finish, pool, seeded

MODEL = Thirring(nt=2, nx=2, mu=0.8)
SMALL = {"width": 8, "head": 8, "gates": 2}
DESCENT = {"steps": 60, "batch": 32, "rate": 4e-3}


def of_subtraction(model, cls, options, seed, **training):
    contour = Real(model)
    angles = None if training.get("training") == "paper" else pool(contour, 1024)
    return subtraction_trainer(contour, seeded(cls, model, **options), seed, angles, **training)


TRAINERS = {
    "smile": lambda seed: contour_trainer(Smile(MODEL), seed, 30),
    "neural": lambda seed: contour_trainer(seeded(Neural, MODEL, width=4), seed, 30),
    "paper": lambda seed: of_subtraction(MODEL, Mlp, {}, seed, training="paper", care=0.1, batch=20),
    "pool": lambda seed: of_subtraction(MODEL, Mlp, {}, seed, training="pool", care=0.1, batch=20),
    "gated": lambda seed: of_subtraction(MODEL, gated, SMALL, seed, **DESCENT),
    "no gates": lambda seed: of_subtraction(MODEL, gated, SMALL | {"gates": 0}, seed, **DESCENT),
    "difference": lambda seed: of_subtraction(DiscreteThirring(nt=2, nx=2, mu=0.8), Difference, SMALL, seed, **DESCENT),
    "coefficient": lambda seed: of_subtraction(MODEL, Heat, {}, seed),
}


class Undefined(Model):
    def action(self, z):
        return z.flatten() * math.nan


def as_bytes(state):
    return {name: values.tobytes() for name, values in state.items()}


@pytest.mark.parametrize("kind", TRAINERS)
def test_resumed_training_is_bit_exact(kind):
    unbroken, resumed = TRAINERS[kind](1), TRAINERS[kind](1)
    for _ in range(math.ceil(unbroken.steps * 0.4)):
        unbroken.step()
    checkpoint = unbroken.state()
    costs = finish(unbroken)
    resumed.restore(checkpoint)
    assert finish(resumed) == costs
    assert as_bytes(resumed.state()) == as_bytes(unbroken.state())


@pytest.mark.parametrize("kind", ["smile", "paper", "gated"])
def test_seed_changes_the_training(kind):
    first, second = TRAINERS[kind](1), TRAINERS[kind](2)
    for trainer in (first, second) * 3:
        trainer.step()
    assert not all(map(torch.equal, first.module.parameters(), second.module.parameters()))


def test_runaway_training_stops_with_its_cause():
    trainer = of_subtraction(MODEL, gated, SMALL, 1, **(DESCENT | {"rate": 1e6}))
    with pytest.raises(TrainingDivergedError, match=r"Training diverged at step \d+ of 60.*`rate`"):
        finish(trainer)


def test_undefined_action_stops_before_it_spoils_the_weights():
    contour = Smile(Undefined())
    with pytest.raises(TrainingDivergedError, match=r"step 1 of 5.*finite"):
        finish(contour_trainer(contour, 1, 5))
    assert contour.coefficients.isfinite().all()


def test_weights_from_a_small_lattice_help_on_a_larger_one():
    small, large = (Real(Thirring(nt=4, nx=nx, mu=0.3)) for nx in (4, 6))
    source, target = seeded(gated, small.model, **SMALL), seeded(gated, large.model, **SMALL)
    finish(subtraction_trainer(small, source, 1, pool(small), steps=100, batch=64, rate=1e-2))
    target.load_state_dict(source.state_dict())
    angles = pool(large)
    subtraction_trainer(large, target, 1, angles, **DESCENT)
    weight = target(large.jet(torch.from_numpy(angles).double(), target.order)).weight
    assert np.mean(weight.abs().detach().numpy()) < 0.9
