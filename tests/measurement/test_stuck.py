"""Walkers that do not move, or do not agree."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from signsub import Bose, simulate
from signsub.measurement.chains import Chains
from signsub.measurement.stuck import has_stuck_walker, walkers_disagree
from signsub.sampling.choice import HybridOrMetropolis
from signsub.series_names import ACTION, POSITION
from tests.sampling.actions import independent

ACCEPTANCE = 0.75


def sound_action(random, steps=32, walkers=64, memory=0.5):
    """Return (step, walker) of a skewed action with a standard deviation of 1, which stays put on a rejection."""
    white = random.normal(size=(4, steps + 20, walkers))
    fields = lfilter([math.sqrt(1 - memory**2)], [1, -memory], white, axis=1)
    moves = np.cumsum(random.random((steps, walkers)) < ACCEPTANCE, axis=0)
    return np.take_along_axis(np.square(fields).sum(0) / math.sqrt(8), moves + 19, axis=0)


def chains_of(action):
    streams = [{"weight": part, ACTION: part, POSITION: part} for part in np.split(action, action.shape[1] // 32, 1)]
    return Chains(streams, action.size)


@pytest.mark.parametrize(("steps", "walkers"), [(32, 32), (16, 64)])
def test_sound_chains_seldom_raise_an_alarm(steps, walkers):
    random = np.random.default_rng(0)
    runs = (chains_of(sound_action(random, steps, walkers)) for _ in range(300))
    assert sum(has_stuck_walker(chains) or walkers_disagree(chains) for chains in runs) <= 1


@pytest.mark.parametrize("moves", [0, 2])
def test_one_walker_in_64_that_hardly_moves_is_stuck(moves):
    action = sound_action(np.random.default_rng(0))
    action[moves:, 40] = 1.0
    assert has_stuck_walker(chains_of(action))


OFFSETS = {
    "one walker": 4.0 * (np.arange(64) == 40),
    "every other walker": 2.0 * (np.arange(64) % 2),
    "the start": 3.0 * np.exp(-np.arange(32) / 4)[:, None],
}


@pytest.mark.parametrize("where", OFFSETS)
def test_an_offset_in_the_action_is_a_disagreement(where):
    chains = chains_of(sound_action(np.random.default_rng(0)) + OFFSETS[where])
    assert walkers_disagree(chains)
    assert not has_stuck_walker(chains)


@pytest.mark.slow
def test_a_walker_from_which_every_trajectory_diverges_shows_without_any_observable(monkeypatch):
    model = independent(lambda z: z * z + z**4, "real")
    assert simulate(model, samples=2048, thermalisation=5)["status"] == "ok"
    start = HybridOrMetropolis.start
    offsets = [0.0, 1000.0]  # one for each stream

    def with_one_far_out(self, walkers, random):
        configurations = start(self, walkers, random)
        configurations[7] += offsets.pop()
        return configurations

    monkeypatch.setattr(HybridOrMetropolis, "start", with_one_far_out)
    assert simulate(model, samples=2048, thermalisation=5)["status"] == "stuck"


@pytest.mark.slow
def test_walkers_that_keep_a_winding_of_the_condensate_are_unconverged():
    ring = Bose(nt=1, nx=32, m2=-8, mu=0)
    assert simulate(ring, samples=2048, thermalisation=5)["status"] == "unconverged"


@pytest.mark.slow
def test_walkers_in_a_flat_action_are_not_stuck():
    assert simulate(independent(lambda z: 0 * z), samples=1024, streams=1, thermalisation=0)["status"] == "ok"
