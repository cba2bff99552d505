"""The real Snakemake, on one tiny config. These share one finished run, which is why they share a file."""

import os
import re
import resource
import shutil
import signal
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import signsub
from tests import gauge
from tests.workflow.events import LOGGER, finished_jobs, planned_jobs

pytestmark = pytest.mark.slow

EAGER = {"SIGNSUB_CHECKPOINT_SECONDS": "0"}
PICTURES = {"figure_density_scan", "figure_efficiency", "curves_density_scan"}
RESULTS = (
    {"table_density_scan", "table_costs"}
    | PICTURES
    | {f"summary_{name}" for name in ("claims", "latex", "config", "provenance")}
)


@pytest.fixture
def copied(finished, lab):
    """The finished results in another folder, without Snakemake's own records."""
    shutil.copytree(finished.folder / "results", lab.folder / "results")
    return lab


def test_a_second_run_does_nothing(finished, copied):
    output = finished.run(*LOGGER, "--cores", "2")
    assert planned_jobs(output) == finished_jobs(output) == {}
    assert copied.pending() == {}


def test_one_more_mu_runs_that_point_and_the_results(copied):
    copied.config.write_text(copied.config.read_text().replace("[0.3]", "[0.3, 0.4]"))
    # The gated method's two streams are jobs of their own.
    point = {"contour": 1, "pool": 1, "training": 1, "ensemble": 3, "measurement": 3, "analysis": 2}
    assert copied.pending() == point | dict.fromkeys(RESULTS, 1)


def test_a_config_value_on_the_command_line_counts(copied):
    assert set(copied.pending("--config", "name=another")) == RESULTS


def test_editing_a_plot_redraws_the_figures_alone(copied, tmp_path):
    package = shutil.copytree(Path(signsub.__file__).parent, tmp_path / "src" / "signsub")
    sources = {path: path.read_text() for path in package.rglob("*.py")}
    drawing = [path for path, text in sources.items() if re.search(r"^(from|import) matplotlib", text, re.MULTILINE)]
    assert drawing
    for path in drawing:
        path.write_text(sources[path] + "EDITED = True\n")
    output = copied.run(*LOGGER, "--cores", "1", env={"PYTHONPATH": str(package.parent)})
    assert finished_jobs(output) == dict.fromkeys([*PICTURES, "all"], 1)
    assert set(copied.pending()) == PICTURES  # and undoing the edit is an edit too


def test_published_tables_are_recomputed_by_a_run_but_only_redrawn_by_replot(finished, copied):
    shutil.rmtree(copied.folder / "results" / "cache")
    assert {"contour", "training", "ensemble", "measurement"} | RESULTS <= set(copied.pending())
    shutil.rmtree(copied.results / "figures")
    copied.run("replot", "--cores", "1")
    assert copied.outcome() == finished.outcome()
    assert not list(copied.folder.rglob("*.h5"))


def test_a_bad_config_stops_before_any_job(lab):
    lab.config.write_text(lab.config.read_text().replace("samples: 2000", "sampels: 2000"))
    output = lab.run("--cores", "1", succeeds=False)
    assert "sampels" in output
    assert "Traceback" not in output
    assert not (lab.folder / "results").exists()


def test_plain_snakemake_refuses_a_jump_before_any_job(lab):
    model = f'{{kind: "{gauge.__file__}:Gauge", theta: 2}}'
    lab.edit("{kind: thirring, lattice: 2x2, mass: 0.5, mu: [0.3]}", model)
    output = lab.run("--cores", "1", succeeds=False)
    assert "Gauge.action has a jump" in output
    assert "Traceback" not in output
    assert not list(lab.folder.rglob("*.h5"))


def test_signsub_run_reads_utf16_and_needs_no_options(copied):
    copied.config.write_text(copied.config.read_text(), encoding="utf-16")
    assert "Nothing to be done" in copied.signsub_run()


def test_the_report_has_captions_in_which_labels_stay_text(finished, tmp_path):
    finished.run("--report", tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "smile contour, gated subtraction" in page
    assert "curves/density scan.png" in page
    assert r"plain $_{x} &lt;b&gt;*`" in page


def stop_at_checkpoint(lab, stage, stop, *arguments):
    """Run until `stage` has a checkpoint, stop the run, and see that none of its processes outlives it."""
    process = lab.start(
        "--cores", "1", *arguments, env=EAGER, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    while not list(lab.folder.glob(f"results/cache/checkpoints/{stage}-*/*/*.h5")):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.01)
    family = psutil.Process(process.pid).children(recursive=True)
    stop(process.pid)
    output = process.communicate()[0]  # returns once every process that holds the pipe is gone
    assert process.returncode != 0
    for member in family:
        with suppress(psutil.NoSuchProcess):
            while member.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.01)
    return output


def small_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))


def test_after_kills_and_a_full_disk_a_run_resumes_to_the_same_bytes(finished, lab):
    interrupted = stop_at_checkpoint(lab, "ensemble", lambda pid: os.killpg(pid, signal.SIGINT), "--until", "ensemble")
    full = lab.run("--cores", "1", "--until", "ensemble", env=EAGER, preexec_fn=small_disk, succeeds=False)
    assert "resuming at block" in full
    assert "Free some disk space" in full
    assert "Traceback" not in interrupted + full
    stop_at_checkpoint(lab, "training", lambda pid: os.killpg(pid, signal.SIGKILL))
    resumed = stop_at_checkpoint(lab, "measurement", lambda pid: os.kill(pid, signal.SIGKILL))  # Snakemake alone
    assert "resuming at step" in resumed
    assert "resuming at block" in lab.run("--cores", "1")
    assert lab.outcome() == finished.outcome()
    curves = "curves/density scan.png"
    assert (lab.results / curves).read_bytes() == (finished.results / curves).read_bytes()
    assert not list(lab.folder.glob("results/cache/checkpoints/*"))
    assert not list(lab.folder.rglob("*.partial"))
