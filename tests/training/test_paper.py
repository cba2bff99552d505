import numpy as np
import pytest
import torch

from signsub import Thirring
from signsub.training.paper import PaperTrainer
from signsub.training.schedules import paper_schedule
from tests.helpers import subtraction_on, weight


def printed_rate(n, care):
    return 1e-4 + (1e-2 - 1e-4) / 200 * n if n <= 200 else 1e-2 * 0.1 ** ((n - 200) / (care * 100))


@pytest.mark.parametrize("care", [0.3, 1, 30])
def test_schedule_is_the_papers(care):
    rates = paper_schedule(care)
    assert rates == pytest.approx([printed_rate(n, care) for n in range(1, len(rates) + 1)])
    assert rates[-1] >= 2e-5 > printed_rate(len(rates) + 1, care)


def paper_trainer(training="paper"):
    bare = weight(Thirring(nt=2, nx=2, mu=0.8), "shift")
    return PaperTrainer(subtraction_on(bare, "mlp"), 1, training=training, care=0.1, batch=100)


def test_samples_are_reused_for_100_steps_or_until_r_passes_0_3():
    trainer = paper_trainer()
    bare = trainer.subtraction.bare
    causes = set()
    trainer.rates[60:] *= 1e-3  # so slow that the samples grow old before R grows large

    @torch.no_grad()
    def factor(angles):
        return trainer.subtraction(bare.jet(angles, trainer.subtraction.order)).weight

    trainer.step()
    angles, sampled, uses = trainer.memory["samples"], 1, 1
    assert len(angles) == 100
    while trainer.done < trainer.steps:
        stale = {"R": bool((factor(angles) / sampled).log().abs().mean() > 0.3), "age": uses == 100}
        before = subtraction_on(bare, "mlp")
        before.load_state_dict(trainer.subtraction.state_dict())
        trainer.step()
        renewed = not torch.equal(angles, trainer.memory["samples"])
        assert renewed == any(stale.values())
        if renewed:
            angles, uses = trainer.memory["samples"], 0
            sampled = before(bare.jet(angles, before.order)).weight.detach()
            causes |= {cause for cause, holds in stale.items() if holds}
        uses += 1
    assert causes == {"R", "age"}


def test_gradient_is_that_of_the_subtracted_action():
    """On fresh samples of |w e^{−S}|, ∂ log Z_Q = −⟨∂ Re S_u⟩."""
    trainer = paper_trainer()
    subtraction, parameters = trainer.subtraction, list(trainer.subtraction.parameters())
    found = torch.autograd.grad(trainer.loss(np.random.default_rng(1))[0], parameters)
    jet = subtraction.bare.jet(trainer.memory["samples"], subtraction.order)
    action = jet.value - subtraction(jet).weight.log()
    torch.testing.assert_close(found, torch.autograd.grad(-action.real.mean(), parameters))


@pytest.mark.parametrize("training", ["paper", "plain_mean"])
def test_only_our_reading_reweights_the_samples_that_it_reuses(training):
    trainer = paper_trainer(training)
    trainer.rates[:] = 1e-3
    trainer.step()
    subtraction, parameters = trainer.subtraction, list(trainer.subtraction.parameters())
    found = torch.autograd.grad(trainer.loss(np.random.default_rng(1))[0], parameters)
    assert trainer.memory["uses"] == 2
    size = subtraction(subtraction.bare.jet(trainer.memory["samples"], subtraction.order)).weight.abs()
    shares = size.detach() if training == "paper" else torch.ones_like(size)  # they were sampled at w = 1
    torch.testing.assert_close(found, torch.autograd.grad(shares @ size.log() / shares.sum(), parameters))


def test_fresh_samples_are_drawn_at_each_step_as_if_nothing_were_known_of_them():
    trainer = paper_trainer("fresh")
    trainer.rates[:] = 1e-2
    for _ in range(5):
        trainer.step()
    walk = trainer.sampler.walk(trainer.memory["samples"], np.random.default_rng([trainer.seed, trainer.done]))
    expected = [next(walk) for _ in range(3)][-1]
    trainer.rates[:] = 0
    trainer.step()
    assert torch.equal(trainer.memory["samples"], expected)
    trainer.step()
    assert not torch.equal(trainer.memory["samples"], expected)
