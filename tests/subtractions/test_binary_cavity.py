from functools import cache

import numpy as np
import pytest
import torch

from signsub import Thirring
from signsub.jet import Order
from signsub.measurement.analysis import analyse
from signsub.measurement.per_sample import measure
from signsub.training import pool as pools
from tests.binary import every_state, random_states
from tests.fermions import Lopsided, Wilson
from tests.helpers import (
    assert_agrees,
    assert_unbiased,
    finish,
    pool,
    row,
    sample,
    scrambled,
    subtraction_on,
    weight,
)

PLANE, SPACE = Thirring(nt=6, nx=4, mu=0.5), Thirring(nt=4, nx=2, ny=4, mu=0.9)
MASSLESS = Thirring(nt=6, nx=4, mu=0.5, mass=0.0)


def network(bare):
    return subtraction_on(bare, "gated", width=16, head=16, gates=8)


@cache
def trained(model):
    bare = weight(model, "binary")
    gated = network(bare)
    finish(pools.soap_trainer(gated, 1, pool(bare, 4096), steps=200, batch=64, rate=0.02))
    return bare, gated


@pytest.mark.parametrize(
    "model",
    [
        Thirring(nt=2, nx=2, mu=0.7),
        Wilson(nt=2, nx=2, mu=0.7),
        pytest.param(Lopsided(nt=2, nx=2, mu=0.3), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_any_weights_leave_z_and_the_numerators_alone(model):
    bare = weight(model, "binary")
    states, chances = every_state(bare)
    jet = bare.jet(states, Order.TERMS, bare.observables)
    gated = scrambled(network(bare)).double()
    gated.calibrate(jet)
    factor, numerators = gated(jet)
    boltzmann = chances * torch.exp(-jet.value)
    for found, plain in (
        (factor, torch.ones_like(factor)),
        *((numerators[name], jet.observables[name]) for name in numerators),
    ):
        change = (found - plain) * boltzmann
        assert change.abs().sum() > 0.01 * boltzmann.abs().sum()
        assert change.sum().abs() < 1e-11 * change.abs().sum()


@pytest.mark.slow
@pytest.mark.parametrize("model", [PLANE, SPACE], ids=str)
def test_both_ways_of_sampling_give_the_exact_values_and_gated_cuts_their_errors(model):
    bare, gated = trained(model)
    plain, subtracted, direct = row(bare), row(bare, gated), row(bare, gated, 4096, direct=True)
    for found in (plain, subtracted, direct):
        assert_unbiased(found, 0.003)
        assert_agrees(found, "phase_from_z", found["phase"], 0.04, found["phase_err"])
    assert subtracted["density_err"] < plain["density_err"] / 1.8
    assert subtracted["condensate_err"] < plain["condensate_err"] / 1.3
    assert 1 - subtracted["phase"] < (1 - plain["phase"]) / 2


@pytest.mark.slow
@pytest.mark.parametrize("model", [PLANE, SPACE, MASSLESS], ids=str)
def test_the_pulls_of_a_hundred_seeds_have_width_one(model):
    bare, gated = trained(model)
    exact = model.exact()
    pulls = []
    names = ["density", "condensate"] if model.mass else ["density"]
    for seed in range(100):
        states = sample(bare, seed=seed, thermalisation=8)
        rows = [analyse([measure(bare, method, states)], 1024, model, None).columns for method in (None, gated)]
        pulls.append([(one[name] - getattr(exact, name)) / one[f"{name}_err"] for one in rows for name in names])
    assert np.abs(np.mean(pulls, 0)).max() < 0.35  # 3.5 standard errors, here and below
    assert np.abs(np.std(pulls, 0, ddof=1) - 1).max() < 0.25


@pytest.mark.slow
def test_weights_from_a_small_lattice_help_on_a_larger_one():
    bare = weight(Thirring(nt=8, nx=6, mu=0.5), "binary")
    gated = network(bare)
    gated.load_state_dict(trained(PLANE)[1].state_dict())
    pools.calibrate(gated, pool(bare, 1024))
    assert row(bare, gated, 4096)["density_err"] < row(bare, None, 4096)["density_err"] / 1.2


def test_a_pool_holds_few_jets_at_a_time(monkeypatch):
    bare = weight(PLANE, "binary")
    monkeypatch.setattr(pools, "WINDOW_LINKS", 100 * PLANE.size)
    stored = bare.variables.store(random_states(bare, 5000))
    held = pools.Pool(network(bare), stored, 32, 1)
    assert len(held.window(0)[0].value) == 96
    assert len(torch.cat([held.draw(step).value.real for step in range(60)]).unique()) > 800
