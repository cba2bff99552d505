import numpy as np
import pytest
import torch

from signsub import Thirring, simulate
from signsub.measurement.analysis import analyse
from signsub.measurement.per_sample import measure
from tests.binary import every_state, random_states
from tests.fermions import Lopsided, Wilson
from tests.helpers import sample, weight


def order_of_links(solver, backwards):
    if hasattr(solver, "geometry"):
        return solver.geometry.at_even.ravel()[:: -1 if backwards else 1]
    return solver.solver.routes[backwards].links


@pytest.mark.parametrize(
    "model",
    [
        Thirring(nt=12, nx=6, mu=0.6),
        Thirring(nt=2, nx=4, mu=0.0, mass=0.0),
        pytest.param(Thirring(nt=4, nx=2, ny=4, mu=0.9, mass=0.0), marks=pytest.mark.slow),
        Thirring(nt=128, nx=2, mu=0.8),
        pytest.param(Lopsided(nt=3, nx=4, mu=0.3), marks=pytest.mark.slow),
        pytest.param(Wilson(nt=128, nx=1, mu=1.5), marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_each_flip_is_decided_as_by_a_fresh_determinant(model):
    bare = weight(model, "binary")
    random = np.random.default_rng(0)
    states = random_states(bare).numpy().astype(np.uint8)
    sweep, backwards = bare.solver.sweeper(states), np.array([False, True])
    for _ in range(20):  # so that rounding has had time to gather
        expected, bars = states.copy(), np.exp(random.normal(size=states.shape))
        sweep(bars, backwards)
    for walker, state in enumerate(expected):
        log, flips = bare.solver.expand(state[None], False).log.real[0], 0
        for link in order_of_links(bare.solver, walker):
            state[link] ^= 1
            proposed = bare.solver.expand(state[None], False).log.real[0]
            if proposed - log > np.log(bars[walker, link]):
                log, flips = proposed, flips + 1
            else:
                state[link] ^= 1
        assert 0 < flips < model.size
    np.testing.assert_array_equal(states, expected)


def test_a_sweep_is_reversible_for_the_weight():
    bare = weight(Thirring(nt=2, nx=2, mu=0.8), "binary", p_time=0.2, p_space=0.4)
    random = np.random.default_rng(0)
    states, chances = every_state(bare)
    weights = (chances * torch.exp(-bare.jet(states).value.real)).numpy()
    before = states[random.choice(len(states), 200_000, p=weights / weights.sum())]
    after = next(bare.sampler().walk(before, random))
    # Detailed balance: a pair of states is met as often in one order as in the other.
    asymmetry = before[:, :, None] * after[:, None, :] - after[:, :, None] * before[:, None, :]
    drift = torch.cat([asymmetry.flatten(1), after - before], 1)
    assert (drift.mean(0).abs() <= 4 * drift.std(0) / len(drift) ** 0.5).all()


def test_a_lattice_too_cold_to_change_its_particle_number_says_so():
    model = Thirring(nt=96, nx=2, mu=0.6)
    bare = weight(model, "binary")
    series = measure(bare, None, sample(bare, thermalisation=10))
    assert analyse([series], 1024, model, None).columns["status"] == "unconverged"


@pytest.mark.slow
def test_a_plateau_whose_error_hangs_on_rare_samples_says_so():
    on_plateau, on_step = (
        simulate(Thirring(nt=48, nx=4, mu=mu), "binary", samples=2048, streams=1, thermalisation=20) for mu in (0.75, 1)
    )
    assert on_plateau["density"] == pytest.approx(on_plateau["density_exact"], abs=1e-3)
    assert (on_plateau["status"], on_step["status"]) == ("poor_overlap", "ok")
