import ast
import copy
import inspect
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import signsub
from signsub import source_files
from signsub.cache import sources
from signsub.cli import main
from signsub.config.loading import parse_config
from signsub.contours.flow import Flow
from signsub.exact.partition import solve_thirring
from signsub.measurement.analysis import analyse
from signsub.plots.study import study_figure
from signsub.sampling.link_updates import LinkUpdates
from signsub.scheduling.plan import Plan
from signsub.subtractions.gated import gated

METHODS = {
    "plain": {"contour": "smile"},
    "network": {"contour": "smile", "subtraction": "mlp"},
    "gated": {"contour": "smile", "subtraction": "gated"},
}
STUDY = {"model": {"kind": "thirring", "lattice": "4x4", "mu": [0.5]}, "methods": METHODS, "samples": 4000}


def plan(top=None, **changes):
    return Plan(parse_config({"name": "a", "studies": {"s": copy.deepcopy(STUDY) | changes}} | (top or {})))


def news(before, after):
    """Return the jobs of `after` that would run in the folder of `before`, as "stage" or "stage method"."""

    def state(job):
        return job.outputs[0], *(each.made_from for each in (job, *job.needs) if hasattr(each, "made_from"))

    old = set(map(state, before.jobs.values()))
    jobs = [job for job in after.jobs.values() if state(job) not in old]
    return {f"{job.stage} {job.step.point.method}" if hasattr(job, "step") else job.stage for job in jobs}


def everywhere(*stages):
    return {f"{stage} {method}" for stage in stages for method in METHODS}


RESULTS = {"table", "figure", "curves", "summary"}


PACKAGE = Path(signsub.__file__).parent


def file_of(code):
    return Path(inspect.getsourcefile(code))


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Plan from a copy of the sources, and return a function that edits the copies of some files."""

    def forget():
        for cached in (sources.sources_of, source_files._defining_module, source_files._package_imports):
            cached.cache_clear()

    def edit_copies(*files, change=lambda text: text + "EDITED = True\n"):
        for file in files:
            path = tmp_path / file.relative_to(PACKAGE.parent)
            path.write_text(change(path.read_text()))
        forget()

    shutil.copytree(PACKAGE, tmp_path / "signsub", ignore=shutil.ignore_patterns("__pycache__"))
    monkeypatch.setattr(source_files, "ROOT", tmp_path)
    forget()
    yield edit_copies
    forget()


@pytest.mark.parametrize(
    ("code", "rerun"),
    [
        (study_figure, {"figure"}),
        (main, set()),
        (Flow, set()),
        (solve_thirring, everywhere("analysis") | RESULTS),
        (analyse, everywhere("analysis") | RESULTS),
        (gated, {"training gated", "measurement gated", "analysis gated"} | RESULTS),
    ],
)
@pytest.mark.slow
def test_an_edit_reruns_only_what_uses_the_file(edit, code, rerun):
    before = plan()
    edit(file_of(code))
    assert news(before, plan()) == rerun


def test_an_edit_of_the_figures_reruns_no_physics(edit):
    before = plan()
    edit(*file_of(study_figure).parent.glob("*.py"))
    assert news(before, plan()) - {"summary"} == {"figure", "curves"}


def test_an_edit_of_hubbards_code_reruns_no_other_model(edit):
    studies = {
        "thirring": {},
        "binary": {"methods": {"gated": {"contour": "binary", "subtraction": "gated"}}},
        "toy": {"model": {"kind": "toy", "epsilon": 0.1}},
        "hubbard": {
            "model": {"kind": "hubbard", "graph": "triangle", "u": 4, "beta": 2, "nt": 4, "mu": 1},
            "methods": {"gated": {"subtraction": "gated"}},
        },
    }
    # Whatever is named after the model, its field or its time slices.
    files = [file for file in PACKAGE.rglob("*.py") if re.search("hubbard|hirsch|slice", file.stem)]
    assert file_of(signsub.Hubbard) in files
    before = {name: plan(**study) for name, study in studies.items()}
    edit(*files)
    # A run's one page of claims has those about every model.
    rerun = {name: news(before[name], plan(**study)) - {"summary"} for name, study in studies.items()}
    assert rerun.pop("hubbard") >= {"ensemble gated", "training gated"}
    assert rerun == {"thirring": set(), "binary": set(), "toy": set()}


def test_comments_docstrings_and_layout_rerun_nothing(edit):
    def reword(text):
        laid_out_anew = ast.unparse(ast.parse(text)).replace('"""Return', '"""Give')
        return f'# Why.\n"""A new docstring."""\n{laid_out_anew}\n'

    before = plan()
    edit(*PACKAGE.rglob("*.py"), change=reword)
    assert news(before, plan()) == set()
    assert not any(job.sources.changed() for job in before.jobs.values())


def test_editing_the_sampler_resamples_with_the_same_seed(edit):
    before = plan()
    edit(file_of(LinkUpdates))
    after = plan()
    assert news(before, after) >= {"ensemble plain", "pool gated"} | everywhere("measurement", "analysis")
    [old], [new] = before.of_stage("ensemble"), after.of_stage("ensemble")
    assert old.step.seed == new.step.seed
    assert old.sources.changed()
    assert not new.sources.changed()


def test_a_users_model_counts_by_its_content_and_not_by_its_folder(tmp_path):
    def planned(folder, text):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "own.py").write_text(text)
        model = {"kind": f"{tmp_path / folder / 'own.py'}:Own", "lattice": "3x3"}
        return plan(model=model, methods={"plain": {}}).of_stage("ensemble")[0].outputs

    assert planned("here", "a = 1") == planned("there", "a = 1  # why") != planned("edited", "a = 2")


def test_methods_and_configs_share_their_intermediates():
    one = plan()
    assert [len(one.of_stage(stage)) for stage in ("contour", "ensemble", "pool", "training")] == [1, 1, 1, 2]
    assert news(one, plan({"name": "another"})) == RESULTS


def test_more_samples_keep_the_seed_and_the_training():
    few, many = plan(), plan(samples=9000)
    assert few.of_stage("ensemble")[0].path.parent == many.of_stage("ensemble")[0].path.parent
    assert news(few, many) == {"ensemble plain"} | everywhere("measurement", "analysis") | RESULTS


def test_no_two_steps_share_a_seed():
    plans = (plan(), plan({"seed": 2}), plan(model=STUDY["model"] | {"mu": 0.6}))
    seeds = [job.step.seed for each in plans for job in each.jobs.values() if hasattr(job, "step")]
    assert len(set(seeds)) == len(seeds)


def test_a_warm_start_is_the_training_that_the_smaller_lattice_has_anyway():
    warm = {"gated": {"contour": "smile", "subtraction": {"kind": "gated", "warm_start": {"lattice": "4x4"}}}}
    larger = plan(model=STUDY["model"] | {"lattice": "6x6"}, methods=warm)
    [source] = larger.of_stage("training")[-1].after["warm_start"]
    assert source.outputs in [job.outputs for job in plan().of_stage("training")]


def test_larger_jobs_start_earlier_and_ask_for_more():
    grid = plan(model=STUDY["model"] | {"lattice": ["4x4", "12x12"]})
    small, large = grid.of_stage("ensemble")
    assert grid.seconds_to_finish[large] > grid.seconds_to_finish[small] > small.seconds
    assert large.memory_mb > small.memory_mb
    assert plan(samples=10**6).of_stage("ensemble")[0].seconds > small.seconds


def test_the_snakefile_imports_nothing_heavy():
    code = "import sys, signsub.scheduling.rules; print({'torch', 'numba', 'pyerrors', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
