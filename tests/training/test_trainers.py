import math

import numpy as np
import pytest
import torch

from signsub import DiscreteThirring, Model, Thirring, TrainingDivergedError
from signsub.training.coefficient import CoefficientTrainer
from signsub.training.contour import contour_trainer
from signsub.training.paper import PaperTrainer
from signsub.training.pool import paper_schedule_trainer, soap_trainer
from tests.helpers import finish, pool, subtraction_on, weight

MODEL = Thirring(nt=2, nx=2, mu=0.8)
DISCRETE = DiscreteThirring(nt=2, nx=2, mu=0.8)
SMALL = {"width": 8, "head": 8, "gates": 2}
DESCENT = {"steps": 60, "batch": 32, "rate": 4e-3}


def on_pool(trainer, model, kind, options, seed, **training):
    bare = weight(model)
    return trainer(subtraction_on(bare, kind, **options), seed, pool(bare, 1024), **training)


TRAINERS = {
    "smile": lambda seed: contour_trainer(weight(MODEL, "smile"), seed, 30),
    "neural": lambda seed: contour_trainer(weight(MODEL, "neural", width=4), seed, 30),
    "paper": lambda seed: PaperTrainer(subtraction_on(weight(MODEL), "mlp"), seed, "paper", care=0.1, batch=20),
    "pool": lambda seed: on_pool(paper_schedule_trainer, MODEL, "mlp", {}, seed, training="pool", care=0.1, batch=20),
    "gated": lambda seed: on_pool(soap_trainer, MODEL, "gated", SMALL, seed, **DESCENT),
    "no gates": lambda seed: on_pool(soap_trainer, MODEL, "gated", SMALL | {"gates": 0}, seed, **DESCENT),
    "difference": lambda seed: on_pool(soap_trainer, DISCRETE, "difference", SMALL, seed, **DESCENT),
    "coefficient": lambda seed: on_pool(CoefficientTrainer, MODEL, "heat", {}, seed),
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
    trainer = on_pool(soap_trainer, MODEL, "gated", SMALL, 1, **(DESCENT | {"rate": 1e6}))
    with pytest.raises(TrainingDivergedError, match=r"Training diverged at step \d+ of 60.*`rate`"):
        finish(trainer)


def test_undefined_action_stops_before_it_spoils_the_weights():
    bare = weight(Undefined(), "smile")
    with pytest.raises(TrainingDivergedError, match=r"step 1 of 5.*finite"):
        finish(contour_trainer(bare, 1, 5))
    assert bare.contour.coefficients.isfinite().all()


@pytest.mark.slow
def test_weights_from_a_small_lattice_help_on_a_larger_one():
    small, large = (weight(Thirring(nt=4, nx=nx, mu=0.3)) for nx in (4, 6))
    source = subtraction_on(small, "gated", **SMALL)
    target = subtraction_on(large, "gated", **SMALL)
    finish(soap_trainer(source, 1, pool(small), steps=100, batch=64, rate=1e-2))
    target.load_state_dict(source.state_dict())
    stored = pool(large)
    soap_trainer(target, 1, stored, **DESCENT)
    factor = target(large.jet(large.variables.restore(stored), target.order)).weight
    assert np.mean(factor.abs().detach().numpy()) < 0.9
