from dataclasses import replace

import numpy as np
import pytest
import torch

from signsub import Hubbard, load, simulate
from signsub.determinants.slice_flips import PATCH
from signsub.determinants.slices import room_for
from signsub.jet import Order
from signsub.weights import hirsch
from tests.helpers import assert_agrees, weight
from tests.hubbard import REFERENCE, SUMMABLE, determinants, every_state, flipped, random_states
from tests.runs import make

KITE = Hubbard(graph="0-1 1-2 2-0 2-3", u=6, beta=3, nt=25, mu=1.0)
# The first case stands for the others in a quick run.
SAMPLED = [REFERENCE[0], *(pytest.param(*case, marks=pytest.mark.slow) for case in REFERENCE[1:])]


def swept(solver, states, bars, backwards):
    solver.sweeper(states := states.copy())(bars, np.array(backwards))
    return states


@pytest.mark.parametrize("backwards", [False, True])
def test_a_sweep_makes_the_flips_that_fresh_determinants_would(backwards):
    [states], bars = random_states(KITE, 1), np.random.default_rng(1).random((1, KITE.size)) * 2
    expected = states
    for field, bar in zip(range(KITE.size)[:: -1 if backwards else 1], bars[0], strict=True):
        ratio = determinants(KITE, flipped(expected, field)).prod() / determinants(KITE, expected).prod()
        expected = flipped(expected, field) if abs(ratio) > bar else expected
    assert 20 < (expected != states).sum() < 80
    assert (swept(KITE.slice_solver, states[None], bars, [backwards]) == expected).all()


@pytest.mark.parametrize("backwards", [False, True])
def test_a_sweep_with_kronecker_steps_and_several_patches_makes_those_flips_too(backwards):
    model = Hubbard(graph="6x7", u=4, beta=0.6, nt=3, mu=-0.5)
    assert model.slice_solver.slices.step.length > 1
    assert model.sites > 2 * PATCH
    [states], bars = random_states(model, 1), np.random.default_rng(1).random((1, model.size))
    expected = states
    for field, bar in zip(range(model.size)[:: -1 if backwards else 1], bars[0], strict=True):
        ratio = determinants(model, flipped(expected, field)).prod() / determinants(model, expected).prod()
        expected = flipped(expected, field) if abs(ratio) > bar else expected
    assert 0.3 < (expected != states).mean() < 0.9
    solver = model.solver_at(1.0)
    solver.interval = model.nt  # a fresh ρ would hide a wrong update
    rooms = {model.nt: room_for(*solver.shape, model.nt)}
    solver._rooms = lambda: rooms.__getitem__  # so that a retry in shorter stretches fails
    assert (swept(solver, states[None], bars, [backwards]) == expected).all()


def test_a_sweep_that_carries_on_from_the_last_is_one_that_starts_afresh(monkeypatch):
    model = replace(KITE, u=6, beta=2.8, nt=7, mu=2.0)
    solver = model.solver_at(1.0)
    solver.interval = 2
    # A second try would start afresh and so hide a fault. It finds no room.
    monkeypatch.setattr(solver, "_rooms", lambda: lambda interval: {2: room_for(*solver.shape, 2)}[interval])
    random = np.random.default_rng(1)
    states = random_states(model, 40)
    sweep = solver.sweeper(states, solver.schedule)
    signs = []
    for _ in range(4):
        states[:10, :: model.sites] ^= 1  # a jump
        arguments = random.random(states.shape), random.random(40) < 0.5, random.integers(model.sites, size=(40, 7))
        afresh = solver.sweeper(states.copy(), solver.schedule)(*arguments)
        for carried, expected in zip(sweep(*arguments), afresh, strict=True):
            assert carried == pytest.approx(expected, rel=1e-5, abs=1e-5)
        signs += [np.sign(determinants(model, one).prod()) for one in states[10:]]
    assert min(signs) < 0


def test_a_walk_that_loses_its_digits_is_made_again():
    model = replace(KITE, beta=20, nt=200)
    careful, careless = model.solver_at(1.0), model.solver_at(1.0)
    careless.interval = model.nt
    states, bars = random_states(model), np.random.default_rng(1).random((3, model.size))
    assert (swept(careless, states, bars, [False] * 3) == swept(careful, states, bars, [False] * 3)).all()
    assert careless.expand(states).means == pytest.approx(careful.expand(states).means, abs=1e-6)


def test_at_beta_20_a_sweep_of_a_lattice_measures_what_it_does_with_fresh_green_functions_on_every_slice():
    model = Hubbard(graph="6x6", u=6, beta=20, dtau=0.125, mu=-1.0)
    usual, careful = model.solver_at(1.0), model.solver_at(1.0)
    careful.interval = 1
    random = np.random.default_rng(1)
    arguments = random.random((1, model.size)), np.array([False]), random.integers(36, size=(1, model.nt))
    found = [solver.sweeper(random_states(model, 1), solver.schedule)(*arguments) for solver in (usual, careful)]
    assert usual.interval > 5
    for quick, sound in zip(*found, strict=True):
        assert abs(quick - sound).max() < 1e-6 * abs(sound).max()


@pytest.mark.slow
def test_rounding_that_cannot_be_cured_is_the_rows_status(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    make(model={"kind": "hubbard", "graph": "triangle", "u": [4, 1000], "beta": 0.12, "nt": 4, "mu": 0}, samples=1000)
    mild, harsh = load("results/run").rows("s")
    assert (mild["status"], harsh["status"]) == ("ok", "unstable")
    assert "Raise nt" in harsh.failure
    assert np.isnan(harsh["energy"])
    assert harsh["energy_exact"] > 0
    assert_agrees(mild, "energy", mild["energy_exact"], 0.01)


def test_jumps_keep_the_weight(monkeypatch):
    monkeypatch.setattr(hirsch, "ONE_TRY_AT", 1)
    bare = weight(SUMMABLE)
    random = np.random.default_rng(0)
    every = every_state(SUMMABLE)
    chances = torch.softmax(-bare.jet(every).value.real, 0).numpy()
    states = every.numpy()[random.choice(len(every), 4000, p=chances)].astype(np.uint8)
    before = bare.jet(torch.from_numpy(states)).value.real
    bare.jump(states, random)
    change = bare.jet(torch.from_numpy(states)).value.real - before
    assert (change.abs() > 1e-6).double().mean() > 0.2
    assert change.mean().abs() < 4 * change.std() / 4000**0.5


def test_the_flipped_samples_have_the_density_that_they_claim():
    bare = weight(SUMMABLE)
    states = every_state(SUMMABLE)
    moduli = torch.exp(-bare.jet(states).value.real)
    jet = bare.sampled_jet(states, np.random.default_rng(0), Order.VALUE, ())
    bits = 2 ** torch.arange(SUMMABLE.size).flip(0)
    numbers = (jet.z > 0).long() @ bits
    assert (numbers ^ torch.arange(len(states))).unique().tolist() == sorted(bits.tolist())
    assert jet.oversampling == pytest.approx(moduli[numbers[:, None] ^ bits].mean(1) / moduli[numbers], rel=1e-9)


@pytest.mark.parametrize(("model", "expected"), SAMPLED, ids=lambda value: getattr(value, "graph", ""))
def test_plain_sampling_gives_the_reference_values(model, expected):
    found = simulate(model, samples=8192, streams=1)
    # On the plateau one sample in 10⁴ lacks an electron. A run this short misses those, and must say so.
    is_on_plateau = 0 < 1 - expected["density"] < 1e-4
    assert found["status"] == ("poor_overlap" if is_on_plateau else "ok")
    assert_agrees(found, "density", expected["density"], 0.01, 1e-4 if is_on_plateau else 0)
    assert_agrees(found, "double_occupancy", expected["double_occupancy"], 0.003)
    assert_agrees(found, "energy", expected["energy"], 0.02)
    if model.beta == 20:  # no chain keeps the total spin that it started with; a second pass shows single samples
        assert simulate(model, samples=8192, streams=1, measure=["histogram"])["tau_int"] < 3
