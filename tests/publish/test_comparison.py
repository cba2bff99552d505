import math
from pathlib import Path

import numpy as np
import pytest

from signsub.errors import StoreError
from signsub.publish.columns import parameters
from signsub.publish.comparison import compare
from signsub.publish.files import read_studies
from signsub.publish.scatter import has_seed_axis, training_scatter
from tests.publish.made_up import row, write


@pytest.fixture
def against(tmp_path):
    return lambda own, published: compare(write(tmp_path / "own", s=own), write(tmp_path / "published", s=published))


def test_a_row_that_differs_is_named(against):
    outcome = against([row(mu=0.2, density=0.35), row(mu=0.1, samples=50)], [row(mu=0.1), row(mu=0.2)])
    assert not outcome.agrees
    assert outcome.different == ["s: none, mu = 0.2, density: 0.350(10) here, 0.250(10) published"]
    assert outcome.different[0] in outcome.report()


def test_many_sound_rows_agree_though_some_are_three_sigma_apart(against):
    first, second = np.random.default_rng(1).normal(0.25, 0.01, (2, 1000))
    assert (abs(first - second) > 3 * 0.01 * math.sqrt(2)).any()
    assert against(*([row(mu=mu, density=n) for mu, n in enumerate(run)] for run in (first, second))).agrees


@pytest.mark.parametrize(
    ("subtraction", "phase", "agrees"),
    [("none", 0.08, False), ("mlp", 0.08, True), ("mlp", 0.04, False), ("scaled", 0.075, False)],
)
def test_only_trained_phases_may_scatter(against, subtraction, phase, agrees):
    assert against([row(subtraction, phase)], [row(subtraction, 0.09)]).agrees == agrees


def test_training_excuses_no_shift_in_the_density(against):
    assert not against([row("mlp", density=0.26, density_err=0.001)], [row("mlp", density_err=0.001)]).agrees


def test_exact_values_must_match_to_rounding(against):
    assert against([row(density_exact=0.25 + 1e-9)], [row()]).agrees
    assert not against([row(density_exact=0.2501)], [row()]).agrees


def test_other_parameters_are_missing_rows(against):
    outcome = against([row(mu=0.1), row(mu=0.2, g2=2.0)], [row(mu=0.1), row(mu=0.2)])
    assert (outcome.missing, outcome.different, outcome.agrees) == (["s: none, mu = 0.2"], [], False)
    assert outcome.skipped == ["s: none, g2 = 2: not a published row"]


def test_a_missing_study_is_named(tmp_path):
    outcome = compare(write(tmp_path / "a", s=[row()]), write(tmp_path / "b", s=[row()], t=[row()]))
    assert (outcome.missing, outcome.agrees) == (["t: the whole study"], False)


@pytest.mark.parametrize(("status", "agrees"), [("no_signal", True), ("poor_overlap", True), ("diverged", False)])
def test_rows_without_a_density_are_reported(against, status, agrees):
    outcome = against([row(mu=0.1), row(status=status, density=math.nan)], [row(mu=0.1), row()])
    assert outcome.agrees == agrees
    assert "s: none, mu = 0.5" in outcome.report()


@pytest.mark.parametrize(("column", "agrees"), [("phase_from_z", True), ("condensate", False)])
def test_only_z_over_quenched_z_may_be_absent_from_a_sound_row(against, column, agrees):
    assert against([row()], [row(**{column: 0.5, f"{column}_err": 0.01})]).agrees == agrees


def test_nothing_to_compare_is_no_agreement(against):
    assert not against([row(status="unconverged")], [row()]).agrees


def test_a_folder_without_tables_is_refused(tmp_path):
    with pytest.raises(StoreError, match="no study tables"):
        compare(tmp_path, tmp_path)


@pytest.mark.parametrize(
    ("rows", "growth", "samples", "agrees"),
    [
        (1, 1.8, 10_000, True),
        (1, 2.2, 10_000, False),
        (9, 1.4, 10_000, False),
        (9, 3, 1000, True),
        (9, 1, 10**5, False),
    ],
)
def test_an_error_that_has_grown_is_noticed(against, rows, growth, samples, agrees):
    own = [row("gated", mu=mu, density_err=0.01 * growth, samples=samples) for mu in range(rows)]
    outcome = against(own, [row("gated", mu=mu) for mu in range(rows)])
    assert outcome.agrees == agrees
    assert ("s: gated, density: the error is" in outcome.report()) != agrees


def test_the_allowed_scatter_is_that_of_the_published_seeds():
    ratios = []
    for run in ("paper", "beyond", "hubbard"):
        for table in filter(has_seed_axis, read_studies(Path(__file__).parents[2] / "results" / run).values()):
            for _, rows in table.groupby([key for key in parameters(table) if key != "seed"], dropna=False):
                allowed = math.hypot(training_scatter(rows.iloc[0], rows["phase"].mean()), rows["phase_err"].mean())
                ratios += [rows["phase"].std() / allowed] * (len(rows) > 1)
    assert len(ratios) >= 8
    assert 0.5 < math.sqrt(np.mean(np.square(ratios))) < 1.2
