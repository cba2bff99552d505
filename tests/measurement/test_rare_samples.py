"""Errors on real fields, from made-up series whose noise lies in samples that a run seldom has."""

import numpy as np
import pytest

from signsub import Bose
from signsub.measurement.analysis import analyse

MODEL = Bose(nt=4, mu=0.5)
SHAPE = (16, 32)
ONES = np.ones(SHAPE)


def columns(**series):
    plain = {"weight": ONES, "modulus": ONES, "change": 0 * ONES, "density": ONES, "phi_squared": ONES}
    return analyse([plain | series], ONES.size, MODEL, None).columns


def pulls(rows, name, truth):
    return np.array([(row[name] - truth) / row[f"{name}_err"] for row in rows])


def test_a_subtracted_phase_allows_for_a_sign_that_the_run_has_not_met():
    random = np.random.default_rng(0)
    chance = 0.5 / ONES.size
    rows = []
    for _ in range(20):
        modulus = 1 + 1e-3 * random.normal(size=SHAPE)
        weight = np.where(random.random(SHAPE) < chance, -modulus, modulus)
        rows.append(columns(weight=weight, modulus=modulus, change=modulus - 1))
    assert any(row["phase"] == 1 for row in rows)
    assert np.abs(pulls(rows, "phase", 1 - 2 * chance)).max() < 3


def test_a_phase_with_no_subtraction_keeps_the_error_of_its_scatter():
    weight = 0.999 + 1e-4 * np.random.default_rng(0).normal(size=SHAPE)
    assert columns(weight=weight)["phase_err"] == pytest.approx(1e-4 / ONES.size**0.5, rel=0.2)


@pytest.mark.slow
def test_an_observable_with_a_long_tail_has_pulls_of_size_one():
    random = np.random.default_rng(0)
    index = 1.8
    rows = [columns(density=random.pareto(index, SHAPE)) for _ in range(400)]
    root_mean_square = np.sqrt(np.mean(pulls(rows, "density", 1 / (index - 1)) ** 2))
    assert root_mean_square == pytest.approx(1, abs=0.2)


def test_an_observable_with_normal_noise_keeps_the_error_of_its_scatter():
    density = np.random.default_rng(0).normal(size=SHAPE)
    assert columns(density=density)["density_err"] == pytest.approx(ONES.size**-0.5, rel=0.15)
