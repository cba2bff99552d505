import json
import math
import os
import subprocess
import sys

import numpy as np
import pytest
import torch

from signsub import Thirring
from signsub.bench.baseline import DenseMetropolis
from signsub.bench.derivatives import even_odd_matrices
from signsub.bench.hmc import Hmc
from signsub.bench.networks import forward_mode_divergence
from signsub.bench.report import format_report, run_benchmark
from signsub.jet import Order
from signsub.measurement.analysis import analyse
from signsub.measurement.per_sample import measure
from tests.helpers import assert_agrees, assert_same_action, random_angles, scrambled, subtraction_on, weight

MODEL = Thirring(nt=4, nx=6, mu=0.5)
RATIOS = (
    "sampler_over_hmc",
    "sampler_speedup",
    "own_fermion_speedup",
    "binary_over_gemm_32x32",
    "binary_over_gemm_8x8x8",
    "hubbard_over_inverse",
    "hubbard_growth_to_8x8",
    "network_over_gemm",
    "derivatives_over_inverse",
    "divergence_speedup",
    "training_step_over_forward",
    "xy_plain_exponent",
    "xy_linear_exponent",
    "xy_gated_exponent",
)


@pytest.mark.slow
def test_report_is_whole_and_single_precision_is_harmless():
    report = json.loads(json.dumps(run_benchmark(effort=0.02)))
    assert all(math.isfinite(value) for value in report.values())
    for name in RATIOS:
        assert f"{report[name]:.2f}" in next(line for line in format_report(report).split("\n") if name in line)
    assert report["baseline_acceptance"] == pytest.approx(0.4, abs=0.05)
    assert report["single_precision_weight_shift"] > 0
    for name in ("phase", "density"):
        assert report[f"single_precision_{name}_shift"] < 1e-3 * report[f"statistical_{name}_err"]


COUNT_THREADS = """
import os, sys, types
from signsub.cli import main

def count_threads():
    import numpy
    numpy.ones((500, 500)) @ numpy.ones((500, 500))
    return len(os.listdir("/proc/self/task"))

sys.modules["signsub.bench.report"] = types.SimpleNamespace(run_benchmark=count_threads, format_report=str)
main(["bench"])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="counts the threads in /proc")
def test_the_command_keeps_numpy_to_one_thread():
    two_threads = os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    assert int(subprocess.check_output([sys.executable, "-c", COUNT_THREADS], env=two_threads)) == 1


def test_baselines_compute_the_models_action():
    angles = random_angles(MODEL)
    expected, baseline = weight(MODEL).jet(angles).value, DenseMetropolis(MODEL, 1)
    assert [baseline.real_action(links) for links in angles.numpy()] == pytest.approx(expected.real.tolist())
    log_det = torch.from_numpy(np.log(np.linalg.det(even_odd_matrices(MODEL, angles.numpy()))))
    assert_same_action(MODEL.bosonic_action(angles) - log_det, expected)


def test_hmc_has_the_models_action_and_force():
    angles = random_angles(MODEL)
    jet, hmc = weight(MODEL).jet(angles, Order.GRADIENT), Hmc(MODEL, 1, 1.0, 4)
    actions, forces = zip(*map(hmc.action_and_force, angles.numpy()), strict=True)
    assert actions == pytest.approx(jet.value.real.tolist())
    assert np.array(forces) == pytest.approx(-jet.gradient.real.numpy())


def by_metropolis(model):
    baseline = DenseMetropolis(model, 1)
    baseline.tune(10)
    return baseline.run(50_000, 25)[0]


@pytest.mark.slow
@pytest.mark.parametrize("sample", [by_metropolis, lambda model: Hmc(model, 1, 1.2, 3).run(4000)[0]])
def test_baselines_sample_the_right_weight(sample):
    model = Thirring(nt=4, nx=4, mu=0.2)
    angles = sample(model)
    found = analyse([measure(weight(model), None, angles[:, None])], len(angles), model, model.exact()).columns
    assert_agrees(found, "condensate", found["condensate_exact"], 0.015)
    assert_agrees(found, "phase_from_z", found["phase"], 0.05, found["phase_err"])


def test_forward_mode_finds_the_same_divergence():
    mlp, angles = scrambled(subtraction_on(weight(MODEL), "mlp")).double(), random_angles(MODEL)
    torch.testing.assert_close(forward_mode_divergence(mlp, angles), mlp.field(weight(MODEL).jet(angles))[1])
