import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from signsub.cli.snakemake_command import workflow_folder
from tests.workflow.events import LOGGER, planned_jobs

CONFIG = """
name: tiny run
samples_per_job: 20000
studies:
  density scan:
    model: {kind: thirring, lattice: 2x2, mass: 0.5, mu: [0.3]}
    methods:
      "plain $_{x} <b>*`": {contour: real}
      gated:
        contour: {kind: smile, steps: 5}
        subtraction: {kind: gated, width: 4, head: 4, gates: 2, steps: 60, pool: 1e3, batch: 16}
        samples: 4e4
    samples: 2000
"""
TINY = """
name: tiny run
studies:
  s:
    model: {kind: thirring, lattice: 2x2, g2: 3, mu: [0.2, 1]}
    methods:
      plain: {contour: real}
    samples: 2048
    figure: {x: mu, y: density, title: "m\u2009=\u20090.05"}
"""


@dataclass
class Lab:
    """A working folder, with a space in its name, in which the real Snakemake runs."""

    folder: Path
    text: str = CONFIG

    def __post_init__(self):
        self.folder.mkdir(exist_ok=True)
        self.config = self.folder / "my config #1.yaml"
        self.results = self.folder / "results" / "tiny run"
        self.config.write_text(self.text)

    def start(self, *arguments, env=None, **options):
        places = ["--snakefile", workflow_folder() / "Snakefile", "--directory", self.folder]
        return subprocess.Popen(
            [sys.executable, "-m", "snakemake", "--configfile", self.config, *places, *arguments],
            env=os.environ | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            **options,
        )

    def run(self, *arguments, succeeds=True, **options):
        process = self.start(*arguments, **options)
        output = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, output
        return output

    def signsub(self, *arguments, code=0):
        command = [sys.executable, "-m", "signsub", *arguments]
        done = subprocess.run(command, cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        assert done.returncode == code, done.stdout
        return done.stdout

    def signsub_run(self, *arguments, **options):
        return self.signsub("run", self.config.name, *arguments, **options)

    def edit(self, old, new):
        assert old in self.config.read_text()
        self.config.write_text(self.config.read_text().replace(old, new))

    def pending(self, *arguments):
        """Return how many jobs of each rule a run would start."""
        return planned_jobs(self.run(*LOGGER, "--dry-run", *arguments))

    def outcome(self):
        """Return the bytes of every table and figure but the timings."""
        files = [*self.results.glob("tables/*"), *self.results.glob("figures/*")]
        return {file.name: file.read_bytes() for file in files if file.stem not in ("costs", "efficiency")}


@pytest.fixture(scope="session", autouse=True)
def no_other_cluster():
    """Snakemake's SLURM plugin queries a controller at every start, so point it at none."""
    with pytest.MonkeyPatch.context() as patch:
        for variable in [name for name in os.environ if name.startswith(("SLURM_", "SBATCH_"))]:
            patch.delenv(variable)
        patch.setenv("SLURM_CONF", os.devnull)
        yield


@pytest.fixture
def lab(tmp_path):
    return Lab(tmp_path / "a lab")


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """An unbroken run on two cores. Tests that change anything work on a copy."""
    lab = Lab(tmp_path_factory.mktemp("finished") / "a lab")
    lab.run("--cores", "2")
    assert set(lab.outcome()) == {"density scan.csv", "density scan.pdf", "density scan.png", "claims.csv"}
    return lab


@pytest.fixture(scope="session")
def tiny_run(tmp_path_factory):
    lab = Lab(tmp_path_factory.mktemp("tiny") / "a lab", TINY)
    return lab, lab.signsub_run()


@pytest.fixture
def tiny(tiny_run, tmp_path):
    """A finished run of two rows, copied as `cp -r` would: with new file times, and without Snakemake's records."""
    lab = Lab(tmp_path / "a copy", TINY)
    shutil.copytree(tiny_run[0].folder / "results", lab.folder / "results", copy_function=shutil.copy)
    return lab
