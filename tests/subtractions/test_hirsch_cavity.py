from dataclasses import replace

import numpy as np
import pytest
import torch

from signsub import Hubbard
from signsub.measurement.analysis import analyse
from signsub.measurement.per_sample import measure
from signsub.subtractions import base
from signsub.training.pool import soap_trainer
from tests.helpers import assert_agrees, finish, pool, row, sample, scrambled, subtraction_on, weight
from tests.hubbard import DOPED, OBSERVABLES, PEER, REFERENCE, SUMMABLE, every_state, random_states


def network(bare, by_coupling=True):
    return subtraction_on(bare, "gated", width=16, head=16, gates=8, link_features=by_coupling)


def trained(model, steps, by_coupling=True):
    bare = weight(model)
    gated = network(bare, by_coupling)
    finish(soap_trainer(gated, 1, pool(bare, 2048), batch=32, steps=steps, rate=0.02))
    return bare, gated


def at_random(model, states, by_coupling=True):
    """Return the jet, and a network that has random weights and is calibrated on it."""
    bare = weight(model)
    gated = scrambled(network(bare, by_coupling), 0.5).double()
    jet = bare.jet(states, gated.order, OBSERVABLES)
    gated.calibrate(jet)
    return jet, gated


@pytest.mark.parametrize("by_coupling", [True, False])
@pytest.mark.parametrize(
    "model", [SUMMABLE, replace(SUMMABLE, graph="2x2", beta=1, nt=2, mu=0), replace(SUMMABLE, beta=0.4, nt=1)], ids=str
)
def test_any_weights_leave_z_and_the_numerators_alone(model, by_coupling):
    jet, gated = at_random(model, every_state(model), by_coupling)
    factor, numerators = gated(jet)
    boltzmann = torch.exp(-jet.value).real
    for change in (factor - 1, *(numerators[name] - jet.observables[name] for name in OBSERVABLES)):
        assert (change * boltzmann).abs().sum() > 0.01 * boltzmann.abs().sum()
        assert (change * boltzmann).sum().abs() < 1e-8 * (change * boltzmann).abs().sum()


@pytest.mark.parametrize(
    "change",
    [{"u": 1, "beta": 1, "nt": 1}, {"mu": 12}, {"u": 1e-4}, {"graph": "0-1", "u": 9, "nt": 6, "mu": 0}],
    ids=str,
)
def test_single_precision_lets_no_field_see_itself(change):
    # Some inputs all but vanish here, so their units would magnify any rounding that depends on the field.
    model = replace(SUMMABLE, **change)
    jet, gated = at_random(model, every_state(model))
    moved = (gated.float()(jet).weight - 1) * torch.exp(jet.value.real.min() - jet.value).real
    assert moved.sum().abs() < 2e-6 * moved.abs().sum()


def test_a_batch_too_large_to_keep_has_the_same_gradient(monkeypatch):
    jet, gated = at_random(DOPED, torch.from_numpy(random_states(DOPED, 64)))
    gradients = []
    for kept in (2**40, 0):
        monkeypatch.setattr(base, "KEPT_BYTES", kept)
        gradients.append(torch.autograd.grad(gated.evaluate(jet).weight.abs().sum(), gated.first)[0])
    torch.testing.assert_close(*gradients)


def test_the_weight_has_the_symmetries_of_the_graph_of_time_and_of_spin():
    model = Hubbard(graph="3x3", u=6, beta=2, nt=12, mu=-1)
    states = torch.from_numpy(random_states(model, 16)).double().view(-1, 12, 3, 3)
    jet, gated = at_random(model, states.flatten(1))

    def change(image):
        return (gated(gated.bare.jet(image.flatten(1), gated.order)).weight - gated(jet).weight).abs().max()

    for image in (states.roll(1, 2), states.flip(3), states.mT, states.roll(5, 1), states.flip(1), 1 - states):
        assert change(image) < 1e-6
    assert change(states.flatten(2).roll(1, 2)) > 0.01


@pytest.mark.slow
def test_both_ways_of_sampling_give_the_exact_values():
    model, expected = REFERENCE[2]
    bare, gated = trained(model, 300)
    plain = row(bare)
    for found in (row(bare, gated), row(bare, gated, direct=True)):
        for name, precision in zip(OBSERVABLES, (0.004, 0.001, 0.01), strict=True):
            assert_agrees(found, name, expected[name], precision)
        assert abs(found["bias_check"]) < 4 * found["bias_check_err"]
        assert found["phase"] > plain["phase"] + 0.1


@pytest.mark.slow
def test_on_the_doped_lattice_both_agree_with_another_code_and_gated_lifts_the_sign():
    bare, gated = trained(DOPED, 150, by_coupling=False)
    samples = sample(bare, samples=6144)
    series = measure(bare, None, samples), measure(bare, gated, samples)
    plain, subtracted = (analyse([one], 6144, DOPED, None).columns for one in series)
    assert_agrees(plain, "phase", PEER["phase"][0], 0.02, PEER["phase"][1])
    assert subtracted["phase"] > 0.58
    for name, precision in (("density", 0.003), ("double_occupancy", 0.0005)):
        for found in (plain, subtracted):
            assert_agrees(found, name, PEER[name][0], precision, PEER[name][1])
    for name in OBSERVABLES:  # a run this short knows its variances much better than its errors
        before, after = (np.var(one[name] - plain[name] * one["weight"]) for one in series)
        assert after < 0.75 * before
