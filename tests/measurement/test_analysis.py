"""The analysis of made-up series, whose errors and autocorrelations are known."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from signsub import Exact, Thirring
from signsub.measurement import chains
from signsub.measurement.analysis import analyse
from signsub.measurement.histogram import Histogram
from signsub.measurement.per_sample import measure
from tests.helpers import Poor, sample, weight

MODEL, SHAPE = Thirring(nt=2, nx=2, mu=0.5), (1000, 32)
SAMPLES = math.prod(SHAPE)


def noise(seed, memory=0.0):
    """Return unit normal numbers whose correlation after n steps is memory^n."""
    white = np.random.default_rng(seed).normal(size=SHAPE)
    return lfilter([math.sqrt(1 - memory**2)], [1, -memory], white, axis=0, zi=memory * white[-1:])[0]


def stream(**series):
    healthy = {"weight": 0.5 + 0.1 * noise(1), "modulus": np.ones(SHAPE), "change": np.zeros(SHAPE)}
    return healthy | {"density": 0.3 * series.get("weight", healthy["weight"]) + 0.1 * noise(2)} | series


def columns(samples=SAMPLES, **series):
    return analyse([stream(**series)], samples, MODEL, Exact(math.nan, 0.31, math.nan)).columns


def test_independent_samples():
    found = columns()
    assert found["status"] == "ok"
    assert found["phase_err"] == pytest.approx(0.1 / math.sqrt(SAMPLES), rel=0.05)
    assert found["density_err_per_sample"] == pytest.approx(0.1 / 0.5, rel=0.05)
    assert found["density_pull"] == pytest.approx((found["density"] - 0.31) / found["density_err"])
    assert (found["tau_int"], found["ess"], found["overlap"]) == pytest.approx((0.5, SAMPLES, 1), rel=0.1)


@pytest.mark.parametrize("longest", [chains.LONGEST_HISTORY, SAMPLES // 7], ids=["whole", "binned"])
def test_autocorrelation_enters_the_error(longest, monkeypatch):
    monkeypatch.setattr(chains, "LONGEST_HISTORY", longest)
    found, tau = columns(weight=0.5 + 0.1 * noise(3, 0.8)), (1 + 0.8) / (1 - 0.8) / 2
    assert found["phase_err"] == pytest.approx(0.1 * math.sqrt(2 * tau / SAMPLES), rel=0.1)
    assert (found["tau_int"], found["ess"]) == pytest.approx((tau, SAMPLES / (2 * tau)), rel=0.2)


def test_only_the_first_samples_of_each_stream_count():
    order = np.arange(SAMPLES, dtype=float).reshape(SHAPE)
    found = analyse([stream(weight=order), stream(weight=order)], 201, MODEL, None).columns
    assert found["phase"] == pytest.approx((sum(range(101)) + sum(range(100))) / 201)


def test_no_signal_leaves_the_ratios_empty():
    found = columns(weight=noise(3))
    assert found["status"] == "no_signal"
    assert np.isnan([found["density"], found["density_err"], found["density_pull"]]).all()
    assert found["phase_err"] == pytest.approx(1 / math.sqrt(SAMPLES), rel=0.05)


def test_a_few_large_weights_mean_poor_overlap():
    modulus = np.exp(2.2 * noise(3))
    assert columns(modulus=modulus, weight=0.9 * modulus)["status"] == "poor_overlap"


def test_a_numerator_carried_by_one_sample_means_poor_overlap():
    density = 0.01 * noise(3)
    density[5, 5] = 1000
    assert columns(density=density)["status"] == "poor_overlap"


def test_stuck_walkers_are_unconverged_and_their_error_shows_it():
    found = columns(weight=np.broadcast_to(0.5 + 0.1 * noise(3)[0], SHAPE))
    assert found["status"] == "unconverged"
    assert found["phase_err"] == pytest.approx(0.1 / math.sqrt(SHAPE[1]), rel=0.5)


def test_one_long_stay_of_one_walker_enters_the_error():
    weights = 0.5 + 0.1 * noise(3)
    weights[:, 7] += 0.03
    shift = 0.03 / SHAPE[1]
    assert columns(weight=weights)["phase_err"] == pytest.approx(math.hypot(0.1 / math.sqrt(SAMPLES), shift), rel=0.15)


def test_a_stream_whose_own_phase_is_zero_does_not_inflate_a_ratios_error():
    weights = [0.01 + 0.1 * noise(seed) for seed in range(3, 7)]
    weights[0] -= weights[0].mean() - 1e-6
    streams = [stream(weight=values, density=0.1 * noise(10 + index)) for index, values in enumerate(weights)]
    found = analyse(streams, 4 * SAMPLES, MODEL, None).columns
    assert found["density_err_per_sample"] == pytest.approx(0.1 / np.mean(weights), rel=0.1)


def test_a_few_steps_of_each_walker_are_unconverged():
    assert columns(samples=100)["status"] == "unconverged"


def test_tail_index_of_pareto_weights():
    modulus = 1 + np.random.default_rng(3).pareto(3, SHAPE)
    assert columns(modulus=modulus)["tail_index"] == pytest.approx(3, rel=3 / SAMPLES**0.25)


def test_histogram_is_normalised_and_gives_back_the_phase():
    bare = weight(MODEL.measuring([Histogram]))
    analysis = analyse([measure(bare, None, sample(bare, samples=4096))], 4096, bare.model, None)
    table = analysis.tables["probability_density"]
    left, right = table.coordinates.values()
    density = table.results["probability_density"]
    assert density @ (right - left) == pytest.approx(1)
    assert density @ (np.sin(right) - np.sin(left)) == pytest.approx(analysis.columns["phase"], abs=0.005)


def test_a_wrong_divergence_shows_in_the_bias_check():
    class Wrong(Poor):
        def field(self, jet):
            u, divergence = super().field(jet)
            return u, 0.8 * divergence

    bare = weight(MODEL)
    found = analyse([measure(bare, Wrong(bare), sample(bare, samples=8192))], 8192, MODEL, None).columns
    assert abs(found["bias_check"]) > 5 * found["bias_check_err"]
    assert found["status"] == "biased"


def test_no_error_is_smaller_than_the_rounding():
    found = columns(weight=np.ones(SHAPE), density=1e-17 * (1 + noise(2)))
    assert abs(found["density"]) < found["density_err"] < 1e-12
    assert 1e-16 < found["phase_err"] < 1e-12
    assert math.isnan(found["density_pull"])


@pytest.mark.parametrize("log_z", [-400.0, 400.0])
def test_a_phase_from_z_whose_square_is_no_float_keeps_its_relative_error(log_z):
    series = stream(log_root_ratio=0.3 * noise(4), log_bridge=0.3 * noise(5))
    usual, extreme = (analyse([series], SAMPLES, MODEL, Exact(log, 0.3, 0.1)).columns for log in (0.0, log_z))
    assert usual["phase_from_z_err"] == pytest.approx(math.sqrt(2 * math.expm1(0.09) / SAMPLES), rel=0.1)
    for column in ("phase_from_z", "phase_from_z_err"):
        assert extreme[column] / math.exp(log_z) == pytest.approx(usual[column], rel=1e-9)


@pytest.mark.parametrize("log_z", [-900.0, 900.0, math.inf, math.nan])
def test_a_phase_from_z_that_is_no_float_is_empty(log_z):
    series = stream(log_root_ratio=noise(4) / 3, log_bridge=noise(5) / 3)
    found = analyse([series], SAMPLES, MODEL, Exact(log_z, math.inf, 0.1)).columns
    assert np.isnan([found["phase_from_z"], found["phase_from_z_err"], found["density_exact"]]).all()
