import json
import subprocess
import sys

import pytest

from signsub.cli import main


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


def test_run_passes_on_options_and_the_exit_code(monkeypatch):
    calls = []
    monkeypatch.setattr("signsub.study.launch.run_workflow", lambda *arguments: calls.append(arguments) or 7)
    main(["init", "."])
    assert main(["run", "config.yaml", "-n", "--cores", "1"]) == 7
    assert [(str(path), options) for path, options in calls] == [("config.yaml", ["-n", "--cores", "1"])]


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
        ("plot absent", "no tables in absent"),
        ("export absent", "no tables in absent"),
        ("compare absent other", "no tables in absent"),
    ],
)
def test_refusals_go_to_stderr(capsys, command, message):
    assert main(command.split()) == 2
    output = capsys.readouterr()
    assert message in output.err
    assert not output.out
