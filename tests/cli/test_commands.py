import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from snakemake.cli import parse_args

from signsub import ConfigError
from signsub.cli import main
from signsub.config.grid import expand
from signsub.config.loading import load_config
from signsub.config.overrides import from_snakemake
from signsub.scheduling.plan import Plan


@pytest.fixture(autouse=True)
def in_a_fresh_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_init_writes_a_config_that_checks(capsys):
    assert main(["init", "my study"]) == 0
    assert main(["check", "my study/config.yaml"]) == 0
    assert "training" in capsys.readouterr().out


def test_init_never_overwrites(tmp_path, capsys):
    (tmp_path / "config.yaml").write_text("mine")
    assert main(["init", "."]) == 2
    assert (tmp_path / "config.yaml").read_text() == "mine"
    assert "exists already" in capsys.readouterr().err


@pytest.fixture
def launched(monkeypatch):
    """Return a function from the words after `signsub run` to the config and the options that Snakemake gets."""
    calls = []
    monkeypatch.setattr("signsub.cli.launch._call", lambda command, follow=None: calls.append(command) or 7)
    main(["init", "."])

    def launch(words):
        assert main(["run", *shlex.split(words)]) == 7
        options = parse_args(calls[-1][4:])[1]
        assert options.config is None
        return load_config(*options.configfile), options

    monkeypatch.setenv("SLURM_CONF", os.devnull)
    return launch


@pytest.mark.parametrize(
    "words",
    [
        *(
            "config.yaml --config seed=2",
            "config.yaml --config=seed=2",
            "config.yaml -C seed=2",
            "config.yaml -Cseed=2",
        ),
        *(
            "config.yaml -pC seed=2 -k",
            "config.yaml --config seed=3 --config seed=2",
            "--verbose config.yaml -C seed=2",
        ),
        "--configfile other.yaml --config seed=2 --configfile=config.yaml",
    ],
)
def test_run_takes_any_spelling_of_config(launched, words):
    config, options = launched(words)
    assert (config.name, config.seed, options.verbose) == ("starter", 2, False)


def test_run_sets_nested_keys(launched, tmp_path):
    (tmp_path / "config.yaml").write_text((tmp_path / "config.yaml").read_text().replace("  density:", "  m0.5:"))
    keys = "studies.m0.5.samples=4096 'studies.m0.5.model.mu=[0.1, 1e0]' 'studies={m0.5: {streams: 3}}'"
    points = expand(launched(f"config.yaml --config {keys}")[0])["m0.5"]
    assert {(point.samples, point.streams, point.model["mu"]) for point in points} == {(4096, 3, 0.1), (4096, 3, 1)}


def test_an_override_means_what_the_same_edit_of_the_file_means(launched, tmp_path):
    text = "name: a\nstudies: {s: {model: {kind: toy, epsilon: 1}, samples: 100, methods: {m: {subtraction: %s}}}}"
    for name, entry in {"mlp": "mlp", "hybrid": "{kind: hybrid, care: 2}"}.items():
        (tmp_path / f"{name}.yaml").write_text(text % entry)
    edited, keys = load_config("hybrid.yaml").resolved(), "studies.s.methods.m.subtraction"
    assert launched(f"mlp.yaml -C {keys}.care=2 {keys}.kind=hybrid")[0].resolved() == edited
    given = yaml.safe_load(text % "{kind: hybrid, care: 2}")
    assert from_snakemake(given, ["mlp.yaml", "config.yaml"]).resolved() == edited  # as a module of their workflow
    with pytest.raises(ConfigError, match="one --configfile"):
        from_snakemake(given, ["mlp.yaml", "hybrid.yaml"])


def test_run_passes_on_targets_and_options(launched):
    for cores in ("--cores 1", "--cores=1", "-c1", "-pc1", "--core 1"):
        options = launched(f"config.yaml table_density {cores} -F")[1]
        assert (options.cores, options.forceall, options.targets) == (1, True, ["table_density"])
    assert launched("config.yaml -R table_costs --verbose figure_density")[1].targets == ["figure_density"]
    assert launched("config.yaml -j1")[1].cores is None
    assert launched("config.yaml --profile=slurm")[1].executor == "slurm"
    assert not launched("config.yaml --profile=slurm")[1].keep_going  # a profile must be able to turn it off


STATEMENT = r"Expect about .* of CPU time.*, .*B of peak memory in the largest job, and .*B of disk\."
LARGE = """
name: large
studies:
  small: {model: {kind: toy, epsilon: 1}, samples: 100}
  large: {model: {kind: hubbard, graph: 20x20, u: 4, beta: 100, nt: 1024, mu: -1}, samples: 100}
"""


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr("signsub.scheduling.machine.memory_mb", lambda: 4000.0)
    Path("large.yaml").write_text(LARGE)


def test_check_and_run_state_the_cost(launched, capsys):
    main(["check", "config.yaml"])
    [stated] = re.findall(STATEMENT, capsys.readouterr().out)
    launched("config.yaml")
    assert capsys.readouterr().err.startswith(stated)


def test_a_job_that_the_memory_cannot_hold_is_refused_before_the_start(launched, small_machine, capsys):
    assert main(["check", "large.yaml"]) == 0
    assert "Warning: the job `ensemble hubbard" in capsys.readouterr().out
    assert main(["run", "large.yaml"]) == 2
    assert re.search(
        r"needs about 9\.\d GB of memory, and this machine has 4 GB.*--ignore-memory", capsys.readouterr().err
    )
    assert not Path("results").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "large.yaml --ignore-memory",
        "--ignore-memory large.yaml",
        "large.yaml -n",
        "large.yaml --dag",
        "large.yaml --report",
        "large.yaml --profile slurm",
        "large.yaml --executor slurm --jobs 1",
        "large.yaml figure_small",
        "large.yaml results/large/tables/small.csv",
        "large.yaml --omit-from ensemble",
    ],
)
def test_only_a_job_that_would_run_here_is_refused(launched, small_machine, words):
    assert launched(words)[0].name == "large"


@pytest.mark.slow
def test_a_finished_job_is_refused_only_if_it_is_forced(launched, small_machine):
    for job in Plan(load_config("large.yaml")).of_stage("analysis"):
        (Path("there") / job.path).parent.mkdir(parents=True)
        (Path("there") / job.path).touch()
    launched("large.yaml --directory there")
    launched("large.yaml --directory there --forcerun table_large")
    for forcing in ("--forceall", "--forcerun=measurement"):
        assert main(["run", "large.yaml", "--directory", "there", forcing]) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "limits"),
    [
        ("", {"mem_mb": 4000}),
        ("--resources gpu=1 -- all", {"gpu": 1, "mem_mb": 4000}),
        ("--res mem_mb=900", {"mem_mb": 900}),
        ("--profile mine", {"mem_mb": 800}),
        ("--profile slurm", {}),
    ],
)
def test_jobs_share_this_machines_memory_unless_the_user_sets_a_limit(launched, small_machine, words, limits):
    Path("mine").mkdir()
    Path("mine/config.yaml").write_text("resources: [mem_mb=800]")
    _, options = launched(f"config.yaml {words}")
    assert {name: limit.value for name, limit in options.resources.items()} == limits


def test_a_small_disk_gets_a_warning(launched, monkeypatch, capsys):
    monkeypatch.setattr("signsub.scheduling.machine.free_disk_mb", lambda folder: 2.0)
    launched("config.yaml")
    assert re.search("Warning: the disk may be too small.* 2 MB is free", capsys.readouterr().err)


def test_run_refuses_a_bad_config_in_one_line_before_any_job(tmp_path):
    (tmp_path / "bad.yaml").write_text("name: a\nsead: 1\n", encoding="utf-16")
    done = subprocess.run([sys.executable, "-m", "signsub", "run", "bad.yaml"], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr == "signsub: bad.yaml, line 2: sead: unknown key 'sead'. Did you mean 'seed'?\n"
    assert [path.name for path in tmp_path.iterdir()] == ["bad.yaml"]


def test_exact_prints_one_object_whose_density_is_the_slope_of_its_log_z(capsys):
    def solve(mu):
        assert main(["exact", "--lattice", "4×2", "--mass", "0.1", "--g2", "1", "--mu", mu, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    below, at, above = map(solve, ["-0.5001", "-0.5", "-0.4999"])
    assert list(at) == ["log_z", "density", "condensate"]
    assert at["density"] == pytest.approx((above["log_z"] - below["log_z"]) / 2e-4 / 8, rel=1e-6)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("exact --lattice 4x10 --mu 0", "nx ≤ 8"),
        ("exact --lattice 4x3 --mu 0", "odd"),
        ("exact --lattice 4x4 --mu 0,5", "mu: '0,5' is not a number"),
        ("exact --lattice 4x4 --mu 0 --g2 -1", "g2: must be above 0"),
        ("check absent.yaml", "absent.yaml"),
        ("run config.yaml --config seed", "KEY=VALUE"),
        ("run config.yaml --config seed=nan", "seed: must be a finite number"),
        ("run config.yaml --config studies.density.sampels=1", "Did you mean 'samples'"),
        ("run config.yaml --config seed.x=1", "seed: expected a number"),
        ("run config.yaml --configfile other.yaml", "give one config"),
        ("run --configfile config.yaml other.yaml", "give one config"),
        ("run --cores 1", "give one config"),
        ("stage table results/absent/tables/s.csv", "no config that was run in this folder makes"),
        ("stage figure results/starter/tables/density.csv", "belongs to the stage table"),
        ("cache", "no results/cache here"),
        ("plot absent", "no tables in absent"),
        ("export absent", "no tables in absent"),
        ("compare absent other", "no tables in absent"),
    ],
)
def test_refusals_go_to_stderr(capsys, command, message):
    main(["init", "."])
    capsys.readouterr()
    assert main(command.split()) == 2
    output = capsys.readouterr()
    assert message in output.err
    assert not output.out
