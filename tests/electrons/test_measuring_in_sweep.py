"""What the Hubbard model's sweep measures as it goes."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.optimize import brentq

from signsub import Hubbard, load, simulate
from signsub.determinants.slice_ends import BY_MU
from signsub.determinants.slice_meter import NO_SITE, OF_TOTALS, Schedule
from signsub.determinants.slice_solver import SliceSolver
from signsub.determinants.slice_terms import TERM_COUNT, add_terms
from signsub.sampling.stream import Stream
from signsub.series_names import TERMS
from signsub.stages.in_sweep import series_from
from signsub.training.swept_terms import SweptTermsTrainer
from tests.helpers import assert_agrees, weight
from tests.hubbard import (
    DOPED,
    OBSERVABLES,
    PEER,
    SUMMABLE,
    determinants,
    every_state,
    measured_in_sweep,
    random_states,
)
from tests.runs import make

FINE = Hubbard(graph="0-1", u=6, beta=0.5, nt=5, mu=1.0)  # measured on every other slice, of an odd number
LINEAR = {"kind": "linear", "pool": 4096}


def summed_over_every_field(model):
    """Return each in-sweep series' exact mean under |W|, and the mean of its modulus."""
    states = every_state(model)
    moduli = np.abs([determinants(model, one).prod() for one in states.numpy()])
    series = measured_in_sweep(model, states)
    chances = moduli / moduli.sum()
    return {name: chances @ values for name, values in series.items()}, chances @ abs(series[TERMS])


@pytest.mark.parametrize("model", [SUMMABLE, FINE], ids=["triangle", "strided"])
def test_over_every_field_the_measurements_are_exact_and_the_terms_vanish(model):
    means, term_sizes = summed_over_every_field(model)
    for name in OBSERVABLES:
        assert means[name] / means["weight"] == pytest.approx(getattr(model.exact(), name), rel=1e-9)
    assert means["modulus"] == pytest.approx(1)
    assert term_sizes.min() > 1e-4
    assert abs(means[TERMS]).max() < 1e-9


def test_a_measurement_has_no_pole_where_the_weight_vanishes():
    model = replace(SUMMABLE, u=6, beta=1.6)
    every = every_state(model).numpy()

    def weight_at(mu, states):
        return determinants(replace(model, mu=mu), states).prod()

    states = next(one for one in every[::7] if weight_at(0.0, one) * weight_at(3.0, one) < 0)
    bare = weight(replace(model, mu=brentq(weight_at, 0, 3, (states,)) + 1e-6))
    at_zero = torch.from_numpy(states[None])
    assert bare.jet(at_zero, observables=["density"]).observables["density"].abs() > 1e4
    assert all(abs(values).max() < 300 for values in measured_in_sweep(bare.model, at_zero).values())


def test_the_sign_follows_the_flips():
    model = replace(SUMMABLE, u=6, beta=1.6, mu=2.0)
    before = random_states(model, 200)
    sweep = model.slice_solver.sweeper(before.copy(), Schedule(totals=1))
    readings = sweep(np.zeros(before.shape), np.zeros(200, bool), np.full((200, model.nt), NO_SITE))  # flips them all
    is_flipped = np.arange(model.size) // model.sites < np.arange(model.nt)[:, None]
    signs = np.sign([[determinants(model, states ^ flips) for flips in is_flipped] for states in before])
    assert (signs.min(1) < signs.max(1)).sum(0).min() > 3  # each spin changes its sign within some sweeps
    assert readings.weights[:, OF_TOTALS] == pytest.approx(signs.prod(2).sum(1))


def test_the_terms_sums_over_time_follow_the_flips():
    random = np.random.default_rng(1)
    nt, size = 5, 3
    states = random.integers(2, size=(nt, size), dtype=np.uint8)
    ends = np.ones((BY_MU + 1, 2, 2, nt, size))
    elsewhere = np.full(size, np.nan)
    work = np.empty((4, 2, size, size))
    for t in range(nt):
        add_terms(np.zeros((size, size)), states, ends, t, elsewhere, np.zeros(TERM_COUNT), work)
        assert (elsewhere == np.delete(2.0 * states - 1, t, axis=0).sum(0)).all()
        states[t] = 1 - states[t]


def test_the_terms_leave_the_chains_alone_and_a_sample_takes_in_every_sweep_since_the_last():
    bare = weight(SUMMABLE)
    samples, each = Stream(bare.measuring_sampler(True), 1, 1, 3).measured_block(0, None)
    assert (samples == Stream(bare.measuring_sampler(), 1, 1, 3).block(0, None)).all()
    _, pairs = Stream(bare.measuring_sampler(), 1, 2, 3).measured_block(0, None)
    assert pairs["energy"][:16] == pytest.approx((each["energy"][::2] + each["energy"][1::2]) / 2)


def test_a_sweep_that_is_made_again_is_measured_once():
    model = Hubbard(graph="triangle", u=6, beta=20, nt=200, mu=1.0)
    careful, careless = model.solver_at(1.0), model.solver_at(1.0)
    careless.interval = model.nt
    bars, backwards = np.random.default_rng(1).random((3, model.size)), np.array([False, True, False])
    found = [
        one.sweeper(random_states(model), one.schedule)(bars, backwards, np.ones((3, 200), int))
        for one in (careful, careless)
    ]
    for sound, repeated in zip(*found, strict=True):
        assert repeated == pytest.approx(sound, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("subtraction", [None, LINEAR], ids=["plain", "linear"])
def test_a_row_takes_no_second_pass(subtraction, monkeypatch):
    monkeypatch.delattr(SliceSolver, "expand")
    monkeypatch.delattr(SliceSolver, "density_matrices")
    model = Hubbard(graph="tetrahedron", u=6, beta=3, nt=30, mu=-2)
    row = simulate(model, subtraction=subtraction, samples=16_384, streams=1)
    assert row["status"] == "ok"
    assert row["phase"] < 0.99  # so that the signs matter
    for name in OBSERVABLES:
        assert_agrees(row, name, row[f"{name}_exact"], 0.02)


@pytest.mark.slow
def test_the_terms_lower_the_variance_on_sweeps_that_the_fit_never_saw():
    def series(seed, blocks):
        stream = Stream(weight(DOPED).measuring_sampler(with_terms=True), seed, 1, 100)
        made = [stream.measured_block(0, None)]
        for index in range(1, blocks):
            made.append(stream.measured_block(index, made[-1][0][-1]))
        return {name: np.concatenate([swept[name] for _, swept in made]) for name in made[0][1]}

    def variance(found):
        residual = found["density"] - PEER["density"][0] * found["weight"]
        return residual.reshape(-1, 16, 32).mean(1).var()

    trainer = SweptTermsTrainer(series(1, 20), seed=0)
    trainer.step()
    fresh = series(2, 32)
    assert variance(series_from(fresh, trainer.weights())) < 0.97 * variance(series_from(fresh, None))


@pytest.mark.slow
def test_methods_share_the_ensemble_and_stored_rows_apply(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = {"kind": "hubbard", "graph": "triangle", "u": 4, "beta": 2, "nt": 4, "mu": 1.5}
    methods = {"plain": {}, "linear": {"subtraction": LINEAR}, "noisy": {"subtraction": LINEAR, "estimator": "noisy"}}
    make(model=model, methods=methods, samples=1000)
    plain, linear, second_pass = load("results/run").rows("s")
    assert (plain.samples == second_pass.samples).all()
    assert linear.series["density"].mean() / linear.series["weight"].mean() == pytest.approx(linear["density"])

    states = every_state(SUMMABLE).numpy()
    moduli = np.abs([determinants(SUMMABLE, one).prod() for one in states])
    applied = linear.apply(states.reshape(-1, *SUMMABLE.shape))
    assert abs(applied["change"]).max() > 0.01
    assert moduli @ applied["energy"] / (moduli @ applied["weight"]) == pytest.approx(SUMMABLE.exact().energy)
