"""The settings that the real Snakemake ends up with, whichever way it is started and whatever profiles there are."""

import os
import shlex
from pathlib import Path
from unittest import mock

import pytest
from snakemake.cli import args_to_api, get_argument_parser, parse_args
from snakemake.workflow import Workflow

from signsub import ConfigError
from signsub.cli.snakemake_command import snakemake_command
from signsub.scheduling import options, rules
from signsub.scheduling.shipped import workflow_folder

# As an error, this warning would make Snakemake think that its ilp scheduler has no solver.
pytestmark = pytest.mark.filterwarnings("ignore:PULP_CBC_CMD:DeprecationWarning")

# Its jobs are guessed to need two pieces of 6 minutes, and so they get four retries on a cluster.
CONFIG = "{name: a, minutes_per_job: 6, studies: {s: {model: {kind: toy, epsilon: 0.5}, samples: 2048}}}"
OURS = {
    "lock": False,
    "ignore_incomplete": True,
    "triggers": {"mtime"},
    "keep_going": True,
    "scheduler": "greedy",
    "rate": 6000,
    "retries": 0,
    "cores": 1,
    "conda": False,
}
PROFILE = """
cores: 1
nolock: false
rerun-triggers: [params]
keep-going: false
scheduler: ilp
max-jobs-per-timespan: 5/1m
restart-times: 1
software-deployment-method: [conda]
"""
THEIRS = OURS | {
    "triggers": {"mtime", "params"},
    "keep_going": False,
    "scheduler": "ilp",
    "rate": 5,
    "retries": 1,
    "conda": True,
}


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def signsub_run(*words):
    ours, others = options.read_options(words, only=["--profile"])
    return snakemake_command(Path("config.yaml"), ours.profile or (), others)[4:]


def snakemake(*words):
    return ["--configfile", "config.yaml", "--snakefile", str(workflow_folder() / "Snakefile"), *words]


@pytest.fixture
def settings_of(tmp_path, monkeypatch):
    """Return a function from Snakemake's command line to the settings with which it is about to run the jobs."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "home"))
    monkeypatch.delenv("SNAKEMAKE_PROFILE", raising=False)
    monkeypatch.setattr(rules, "prepare_process", lambda: None)
    monkeypatch.setattr(Workflow, "_rundir", str(tmp_path))
    write("config.yaml", CONFIG)
    found = {}

    def execute(workflow, scheduler_plugin, **others):
        rule = workflow.get_rule("ensemble")
        found.update(
            lock=workflow.execution_settings.lock,
            ignore_incomplete=workflow.execution_settings.ignore_incomplete,
            triggers={trigger.item_to_choice() for trigger in workflow.rerun_triggers},
            keep_going=workflow.execution_settings.keep_going,
            scheduler=scheduler_plugin.name,
            rate=workflow.scheduling_settings.max_jobs_per_timespan.max_jobs,
            retries=rule.restart_times,
            cores=workflow.resource_settings.nodes or workflow.resource_settings.cores,
            conda=rule.expand_conda_env({}) is not None,
        )

    def settings(words):
        monkeypatch.setattr("sys.argv", ["snakemake", *words])
        parser, arguments = parse_args(words)
        assert args_to_api(arguments, parser)
        return found

    monkeypatch.setattr(Workflow, "execute", execute)
    with mock.patch.dict(os.environ):  # the Snakefile leaves variables for its jobs
        yield settings


@pytest.mark.parametrize("start", [snakemake, signsub_run])
@pytest.mark.parametrize(
    ("file", "words", "variable"),
    [
        ("profiles/default/profile.yaml", "", None),
        ("profiles/default/config.yaml", "--directory elsewhere", None),
        ("profiles/mine/profile.yaml", "--workflow-profile mine", None),
        ("site/profile.yaml", "--profile site", None),
        ("home/snakemake/site/config.yaml", "", "site"),
    ],
)
def test_a_profile_holds_over_all_that_we_only_prefer(settings_of, start, file, words, variable):
    write(file, PROFILE)
    if variable:
        os.environ["SNAKEMAKE_PROFILE"] = variable
    assert settings_of(start(*words.split())) == THEIRS


@pytest.mark.parametrize("words", ["", "--workflow-profile none"])
def test_our_settings_stay_where_a_profile_says_nothing(settings_of, words):
    write("profiles/default/profile.yaml", PROFILE if words else "latency-wait: 9")
    assert settings_of(snakemake("-c1", *words.split())) == OURS


@pytest.mark.parametrize("file", ["default/notes.txt", "default/config.yaml", "default", "profiles/default/notes.txt"])
def test_signsub_run_takes_nothing_else_for_a_default_profile(settings_of, file):
    write(file, CONFIG)
    assert settings_of(signsub_run("-c1")) == OURS


def test_a_folder_named_default_does_not_hide_the_default_profile(settings_of):
    write("default/notes.txt", "")
    write("profiles/default/profile.yaml", PROFILE)
    assert settings_of(signsub_run()) == THEIRS


@pytest.mark.parametrize(
    ("words", "retries", "jobs"),
    [
        ("--profile slurm", 4, 100),
        ("--profile slurm --config minutes_per_job=60", 2, 100),
        ("--profile slurm --retries 0", 0, 100),
        ("--profile slurm -pT7 --res mem_mb=9000", 7, 100),
        ("--profile site --profile slurm", 1, 3),
        ("--executor slurm -j2 --res mem_mb=9000", 4, 2),
    ],
)
def test_the_retries_on_a_cluster_are_ours_unless_the_user_gives_some(settings_of, words, retries, jobs):
    write("site/profile.yaml", "{retries: 1, jobs: 3}")
    write("slurm/1.out", "a folder of logs, which is no profile")
    assert settings_of(signsub_run(*words.split())) == OURS | {"retries": retries, "cores": jobs}


def test_the_snakemake_inside_a_job_takes_no_retries_and_no_profile(settings_of):
    write("profiles/default/profile.yaml", PROFILE)
    words = "--target-jobs 'ensemble:job=a' --retries 0 --executor slurm-jobstep --jobs 1 --mode remote"
    settings = settings_of(snakemake(*shlex.split(words)))
    assert (settings["retries"], settings["conda"]) == (0, False)


def test_a_module_leaves_the_settings_of_its_parent_alone(settings_of):
    module = f"module a:\n  snakefile: '{workflow_folder() / 'Snakefile'}'\n  config: config\nuse rule * from a"
    write("Snakefile", module)
    settings = settings_of(["--configfile", "config.yaml", "-c1"])
    assert (settings["lock"], settings["keep_going"]) == (True, False)


def test_a_profile_with_a_mistake_is_named(settings_of):
    write("site/profile.yaml", "cores: [1")
    with pytest.raises(ConfigError, match=r"site/profile\.yaml cannot be read"):
        signsub_run("--profile", "site")


def test_no_other_option_of_snakemake_is_taken_for_short_of_one_that_we_read():
    ours = {name for spellings in options._OPTIONS for name in spellings.split()}
    theirs = set(get_argument_parser()._option_string_actions)
    assert ours <= theirs
    assert not [(short, name) for short in theirs - ours for name in ours if name.startswith(short)]
