"""Hybrid Monte Carlo: its dynamics, its tuning, and the choice between it and Metropolis."""

import math
from itertools import islice

import numpy as np
import pytest
import torch
from scipy.integrate import quad
from scipy.special import iv

from signsub import Bose, Phi4, simulate
from signsub.errors import NotFiniteError
from signsub.lattice import Lattice
from signsub.sampling.fourier import Fourier, products
from signsub.sampling.hybrid import Motion
from signsub.sampling.metropolis import Metropolis
from signsub.sampling.stream import Stream
from signsub.sampling.tuning import _without_defects
from signsub.training.contour import ContourTrainer
from signsub.training.paper import PaperTrainer
from signsub.weights.on_contour import OnContour
from tests.examples.test_xy import xy
from tests.helpers import Poor, assert_agrees, finish, row, scrambled, seeded, smile, subtraction_on, weight
from tests.sampling.actions import Rotors, independent, started

slow = pytest.mark.slow


def history(model, steps, observable, walkers=32):
    """Return (step, walker), from the start on with no further thermalisation."""
    sampler, configurations, random = started(OnContour(model), walkers)
    assert sampler.motion is not None
    return np.array([observable(batch).numpy() for batch in islice(sampler.walk(configurations, random), steps)])


def assert_mean(values, expected, precision):
    means = values.mean(0)
    error = means.std(ddof=1) / math.sqrt(len(means))
    assert error < precision
    assert abs(means.mean() - expected) < 4 * error, f"{means.mean()} ± {error}, not {expected}"


def mean_square(batch):
    return batch.square().mean(1)


def quartic(z):
    return z * z / 2 + z**4 / 4


def moment(potential, observable, reach=6.0):
    numerator, _ = quad(lambda x: observable(x) * math.exp(-potential(x)), -reach, reach)
    return numerator / quad(lambda x: math.exp(-potential(x)), -reach, reach)[0]


@pytest.mark.parametrize("extents", [(1,), (5,), (3, 4), (4, 1), (2, 3, 2, 3)])
def test_the_modes_hold_the_whole_field(extents):
    fourier = Fourier(Lattice(extents, 2))
    fields = torch.from_numpy(np.random.default_rng(0).normal(size=(3, fourier.lattice.size)))
    modes = fourier.modes(fields)
    assert torch.allclose(fourier.fields(modes), fields)
    assert torch.allclose(products(modes, modes) @ fourier.counts, fields.square().sum(1))


@pytest.mark.parametrize("model", [Rotors(nt=4, nx=3, beta=1.0), independent(quartic, "real", nx=3)])
def test_a_trajectory_retraces_its_steps(model):
    sampler, configurations, random = started(OnContour(model))
    hybrid, motion = sampler.hybrid, sampler.motion
    start = hybrid.walkers_at(configurations)
    velocity = hybrid.thermal_noise(32, motion, random)
    step_sizes = motion.step.expand(32) / 2
    end, last_velocity, change = hybrid.trajectory(start, velocity, motion, step_sizes)
    back, back_velocity, back_change = hybrid.trajectory(end, -last_velocity, motion, step_sizes)
    assert (end.configurations - configurations).std() > 0.1
    assert torch.allclose(back.configurations, configurations)
    assert torch.allclose(back_velocity, -velocity)
    assert torch.allclose(back_change, -change)


@slow
def test_the_mean_of_exp_minus_delta_h_is_one_at_the_tuned_acceptance():
    sampler, configurations, random = started(OnContour(Bose(nt=4, nx=3, mu=1.2)), walkers=512)
    walkers = sampler.hybrid.walkers_at(configurations)
    changes = []
    for _ in range(40):
        walkers, change = sampler.hybrid.sweep(walkers, sampler.motion, random)
        changes.append(change.numpy())
    factors = np.exp(-np.array(changes))
    assert_mean(factors, 1, 0.01)
    assert 0.75 < np.minimum(factors, 1).mean() < 0.85


@slow
@pytest.mark.parametrize("m2", [1e-4, 1.0, 1e4])
def test_a_free_field_gets_its_propagator_as_masses_and_needs_one_step(m2):
    model = Phi4(nt=6, nx=5, m2=m2, coupling=0)
    squares = [4 * np.sin(np.pi * np.arange(extent) / extent) ** 2 for extent in (6, 5)]
    spectrum = m2 + np.add.outer(*squares)
    motion = started(OnContour(model))[0].motion
    assert motion.mass.numpy() == pytest.approx(spectrum[:, :3].flatten())
    assert motion.steps == 1
    assert_mean(history(model, 100, mean_square), (1 / spectrum).mean(), 0.04 * (1 / spectrum).mean())


@slow
@pytest.mark.parametrize(("centre", "width"), [(0, 1), (50, 1), (50, 0.01), (0, 1e-3), (0, 1e3)])
def test_a_field_of_any_place_and_size_is_in_equilibrium_after_the_start(centre, width):
    model = independent(lambda z: quartic((z - centre) / width), "real")
    values = history(model, 60, lambda batch: mean_square((batch - centre) / width))
    assert_mean(values, moment(quartic, lambda x: x * x), 0.008)


@slow
def test_a_ring_of_rotors_has_its_exact_energy():
    sites, beta = 12, 1.5
    charges = np.arange(-20, 21)
    bessels = iv(charges, beta)
    exact = (bessels ** (sites - 1) * iv(charges + 1, beta)).sum() / (bessels**sites).sum()
    values = history(Rotors(nt=sites, nx=1, beta=beta), 200, lambda x: (x - x.roll(1, 1)).cos().mean(1), walkers=128)
    assert_mean(values, exact, 0.002)


@slow
def test_the_zero_mode_does_not_stick_in_a_mexican_hat():
    model = Bose(nt=4, nx=4, ny=4, nz=4, mu=1.5)
    found = simulate(model, contour="turned", samples=2048, thermalisation=5)
    assert found["status"] == "ok"
    assert_agrees(found, "density", 2.939, 0.05, expected_err=0.007)  # from the worm algorithm


@slow
def test_walkers_behind_deep_domain_walls_are_replaced():
    values = history(Phi4(nt=12, nx=12, m2=-1, coupling=1e-3), 4, mean_square)
    assert values == pytest.approx(6000, rel=0.01)  # 6 |m2| / coupling


@slow
def test_a_few_walkers_with_a_winding_are_replaced():
    _, configurations, _ = started(OnContour(Bose(nt=8, nx=8, m2=-5, mu=0)), walkers=64)
    condensates = configurations.view(64, 2, -1).mean(2).square().sum(1)  # a winding cancels it
    assert (condensates > 0.5 * mean_square(configurations) * 2).all()


@slow
@pytest.mark.parametrize("method", ["smile", "neural", "direct"])
def test_the_xy_model_has_its_exact_density(method):
    model = xy(nt=4, nx=3, mu=0.5)
    bare = smile(model, (0.0, 0.15)) if method == "smile" else weight(model)
    if method == "neural":
        bare = weight(model, "neural", width=4)
        scrambled(bare.contour, 0.1)
    assert started(bare)[0].tuning["is_hybrid"]
    found = row(bare, Poor(bare) if method == "direct" else None, direct=method == "direct")
    assert_agrees(found, "density", model.exact().density, 0.015)


def test_a_trajectory_that_overflows_is_rejected():
    model = independent(lambda z: torch.exp(z * z) - torch.exp(z), "real", nt=2, nx=1)
    sampler, configurations, random = started(OnContour(model))
    walkers = sampler.hybrid.walkers_at(configurations)
    wild = Motion(sampler.motion.mass, 0 * sampler.motion.spring, torch.tensor([1e4]).double())
    after, change = sampler.hybrid.sweep(walkers, wild, random)
    assert change.isinf().all()
    assert torch.equal(after.configurations, configurations)


def test_an_action_that_is_nan_in_its_bulk_is_refused():
    model = independent(lambda z: torch.where(z.real > 10, math.nan, (z - 9) ** 2), "real")
    with pytest.raises(NotFiniteError):
        started(OnContour(model))


METROPOLIS_IS_BETTER = {
    "numpy": lambda z: torch.from_numpy(np.cos(z.numpy())),
    "detached": lambda z: 8 * z.detach().cos(),
    "zeros": lambda z: -torch.log(z.cos() + 0.5),
    "clock": lambda z: 4 * torch.cos(3 * z),
}


@slow
@pytest.mark.parametrize("name", METROPOLIS_IS_BETTER)
def test_metropolis_keeps_its_chains_where_it_is_better(name):
    bare = OnContour(independent(METROPOLIS_IS_BETTER[name], nt=8, nx=4))
    chosen = Stream(bare.sampler(), 1, 1, 0).block(0, None)
    assert np.array_equal(chosen, Stream(Metropolis(bare.log_modulus, bare.variables), 1, 1, 0).block(0, None))


@slow
def test_a_deep_double_well_is_filled_by_its_weights():
    def potential(z):
        return 8 * (z * z - 1) ** 2 + z / 2

    sampler, configurations, random = started(OnContour(independent(potential, "real")))
    batches = torch.stack(list(islice(sampler.walk(configurations, random), 50, 150)))
    assert_mean(batches.mean(2).numpy(), moment(potential, lambda x: x), 0.025)


def test_a_new_sampler_goes_on_from_the_saved_tuning_bit_for_bit():
    bare = OnContour(Rotors(nt=4, nx=3, beta=1.0))
    first, configurations, _ = started(bare)
    second = bare.sampler()
    second.restore_tuning({name: value.numpy().copy() for name, value in first.saved_tuning().items()})
    ends = [next(sampler.walk(configurations, np.random.default_rng(1))) for sampler in (first, second)]
    assert torch.equal(*ends)


def contour_trainer():
    return ContourTrainer(weight(xy(nt=4, nx=3), "smile"), seed=1, steps=6, rate=0.02)


def paper_trainer():
    trainer = PaperTrainer(seeded(subtraction_on, weight(xy(nt=4, nx=3)), "mlp"), 1, "fresh", care=1.0, batch=16)
    trainer.steps = 6
    return trainer


@slow
@pytest.mark.parametrize("make", [contour_trainer, paper_trainer])
def test_a_resumed_training_keeps_its_tuning(make):
    unbroken = make()
    for _ in range(3):
        unbroken.step()
    resumed = make()
    resumed.restore(unbroken.state())
    assert resumed.memory["tuning.is_hybrid"]
    assert finish(resumed) == finish(unbroken)


def test_a_few_walkers_in_a_rival_phase_are_not_replaced():
    """Entropy may favour their higher action, so their disagreement has to show."""
    hybrid = OnContour(Phi4(nt=48)).sampler().hybrid
    random = np.random.default_rng(0)
    is_rival = torch.arange(32) < 4
    noise = 0.1 * torch.from_numpy(random.normal(size=(32, 48)))
    wall = torch.arange(48) // 24 * 2.0 - 1

    def replaced(majority, minority):
        walkers = hybrid.walkers_at(noise + torch.where(is_rival[:, None], minority, majority))
        mended = _without_defects(hybrid, walkers, 30.0 * is_rival + noise[:, 0], random)
        return int((mended.action != walkers.action).sum())

    assert replaced(majority=1.0, minority=wall) == 4
    assert replaced(majority=0.0, minority=6.0) == 0
    assert replaced(majority=6.0, minority=0.0) == 0
