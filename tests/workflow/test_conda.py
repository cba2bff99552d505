"""Snakemake's conda deployment, with a stand-in for conda."""

import os
import re
import sys
import sysconfig

import pytest
import yaml

from signsub.scheduling.shipped import workflow_folder

pytestmark = pytest.mark.slow

CONDA = """#!/bin/sh
case "$1" in
    info) echo '{{"conda_prefix": "{base}", "platform": "linux-64"}}';;
    --version) echo conda 25.1.0;;
    config) echo '{{"get": {{"channel_priority": "strict"}}}}';;
    env) cp "$6" {base}/built.yaml && mkdir -p "$8/bin" && cp {base}/python "$8/bin";;
esac
"""
# The environment's Python has our libraries. Under -S it reads no .pth file, and so does not find signsub there.
PYTHON = """#!/bin/sh
echo "$@" >> {base}/calls
PYTHONPATH="$PYTHONPATH:{libraries}" exec {python} -S "$@"
"""


@pytest.fixture
def conda(tmp_path, monkeypatch):
    base = tmp_path / "conda"
    (base / "bin").mkdir(parents=True)
    scripts = {"bin/conda": CONDA, "bin/activate": 'export PATH="$1/bin:$PATH"', "python": PYTHON}
    for name, text in scripts.items():
        (base / name).write_text(text.format(base=base, libraries=sysconfig.get_path("purelib"), python=sys.executable))
        (base / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{base / 'bin'}:{os.environ['PATH']}")
    return base


def assert_stands_alone(file):
    pins = (workflow_folder() / "envs/requirements.txt").read_text().splitlines()[1:]
    assert yaml.safe_load(file.read_text())["dependencies"] == ["python=3.11", "pip", {"pip": pins}]


def test_conda_in_a_profile_builds_the_environment_and_runs_the_jobs_in_it(conda, lab):
    (lab.folder / "site.yaml").write_text("software-deployment-method: conda")
    lab.signsub_run("summary_config", "--profile", "site.yaml")
    assert_stands_alone(conda / "built.yaml")
    assert "-m signsub stage summary" in (conda / "calls").read_text()
    assert "density scan" in (lab.results / "config.yaml").read_text()


def test_containerize_copies_an_environment_that_stands_alone(conda, lab):
    [source] = re.findall(r"^COPY (\S+) ", lab.run("--containerize"), re.MULTILINE)
    assert_stands_alone(lab.folder / source)
