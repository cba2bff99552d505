"""What reruns, and what a person sees, with the real Snakemake. These share one finished run of two rows."""

import os
import pty
import re
import shutil
import subprocess
import sys
import time
from contextlib import suppress

import h5py
import numpy as np
import pytest

from signsub import load
from signsub.cli.snakemake_command import workflow_folder
from signsub.files import locked
from tests.workflow.events import LOGGER, planned_jobs

pytestmark = pytest.mark.slow

TABLE = "results/tiny run/tables/s.csv"
SUMMARIES = {f"summary_{name}": 1 for name in ("claims", "latex", "config", "provenance")}
RESULTS = {"table_s": 1, "table_costs": 1, "figure_s": 1} | SUMMARIES
ROW = {"ensemble": 1, "measurement": 1, "analysis": 1}


def snakemake(folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "--cores", "2", *arguments]
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


def test_a_run_ends_with_its_figure_its_statuses_and_its_worst_pull(tiny_run):
    lab, output = tiny_run
    pull = max(load(lab.results).tables["s"]["density_pull"], key=abs)
    assert len(output.splitlines()) < 12
    for part in ("13 jobs done", "results/tiny run/figures/s.png", "Every row is ok", f"density: {pull:+.1f} in s"):
        assert part in output


def test_any_target_is_made_again_after_a_change_and_only_then(tiny):
    tiny.edit("[0.2, 1]", "[0.2, 0.5]")
    tomorrow = time.time() + 86400
    os.utime(tiny.folder / TABLE, (tomorrow, tomorrow))
    assert tiny.pending("--", "results/tiny run/figures/s.pdf") == ROW | {"table_s": 1, "figure_s": 1}
    tiny.run("--cores", "2", "--", TABLE)
    row = load(tiny.results).row("s", mu=0.5)  # although provenance.json is that of the first run
    assert row.series["weight"].mean() == pytest.approx(row["phase"])
    assert tiny.pending("--", "table_s", "summary_latex") == {"summary_latex": 1}


def test_the_tables_of_several_new_studies_can_be_targets(tiny):
    tiny.pending()
    tiny.edit("  s:\n", "  s: &s\n")
    tiny.config.write_text(tiny.config.read_text() + "  t: *s\n  u: *s\n")
    targets = [f"results/tiny run/tables/{study}.csv" for study in "tu"]
    assert tiny.pending("--", *targets) == {"table_t": 1, "table_u": 1}


def test_a_table_that_was_replaced_is_made_again_each_time(tiny):
    table = tiny.folder / TABLE
    original = table.read_text()
    for _ in range(2):  # the second time, Snakemake has checksums of the inputs
        table.write_text(original.replace("plain", "older"))
        tiny.run("--cores", "1", "--", TABLE)
        assert table.read_text() == original


def test_no_file_time_and_no_deletion_reruns_finished_work(tiny):
    stages = ["cache/ensemble", "cache/measurement", "cache/analysis", "tiny run/tables", "tiny run/figures"]
    for age, stage in enumerate(stages):
        for path in (tiny.folder / "results" / stage).rglob("*"):
            os.utime(path, (time.time() - 100 * age,) * 2)
    assert tiny.pending() == {}
    shutil.rmtree(tiny.folder / "results/cache/ensemble")
    assert tiny.pending() == {}
    assert tiny.pending("-R", "measurement")["ensemble"] == 2
    tiny.edit("    samples", "      other: {estimator: noisy}\n    samples")
    assert tiny.pending() == dict.fromkeys(ROW, 2) | RESULTS
    shutil.rmtree(tiny.folder / "results/cache/measurement")
    assert "13 jobs done" in tiny.signsub_run()


def test_forcing_a_rule_reaches_all_that_follows_it(tiny):
    assert tiny.pending("-R", "measurement").keys() == (ROW | RESULTS).keys() - {"ensemble", "summary_config"}


def test_asking_for_a_deleted_file_hides_no_other_work_and_adds_none(tiny):
    ensemble = next(tiny.folder.glob("results/cache/ensemble/**/*.h5"))
    ensemble.unlink()
    tiny.edit("plain", "renamed")
    assert tiny.pending("--", ensemble.relative_to(tiny.folder), "figure_s") == {
        "ensemble": 1,
        "table_s": 1,
        "figure_s": 1,
    }


def test_forceall_recomputes_what_a_shorter_ensemble_holds(tiny):
    before = load(tiny.results).row("s", 0).samples
    for path in tiny.folder.glob("results/cache/ensemble/**/*.h5"):
        with h5py.File(path, "r+") as file:
            file["stream0/angles"][...] = 0
    output = tiny.signsub_run("--verbose", "--config=studies.s.samples=4096", "-pF", TABLE)
    # Snakemake's own output takes the place of our display, so -p shows the rules' commands.
    assert "signsub stage ensemble" in output
    assert "jobs done in" not in output
    row = load(tiny.results).row("s", 0)
    assert len(row.samples) == 4096
    assert (row.samples[:32] == before[:32]).all()
    assert row.series["weight"][:32].std() > 0


def test_the_command_of_a_rule_works_by_hand(tiny):
    original = (tiny.folder / TABLE).read_bytes()
    (tiny.folder / TABLE).unlink()
    [command] = re.findall(r"signsub stage table .*", tiny.run("--dry-run", "--printshellcmds", "--", TABLE))
    shutil.rmtree(tiny.folder / ".snakemake")
    subprocess.run(f"{sys.executable} -m {command}", shell=True, cwd=tiny.folder, check=True)
    assert (tiny.folder / TABLE).read_bytes() == original


def test_the_module_of_the_docs_runs_the_config_that_it_is_given(tiny):
    page = (workflow_folder() / "docs" / "guides.md").read_text().partition("## Inside your own workflow")[2]
    snakefile = (
        page.split("```python\n")[1]
        .partition("```")[0]
        .replace("signsub/Snakefile", str(workflow_folder() / "Snakefile"))
    )
    (tiny.folder / "Snakefile").write_text(snakefile)
    (tiny.folder / "config.yaml").write_text(page.split("```yaml\n")[1].partition("```")[0])
    snakemake(tiny.folder)
    samples = load(tiny.folder / "results" / "mine").row("scan", mu=0.2).samples
    assert float((tiny.folder / "mean_link.txt").read_text()) == pytest.approx(np.cos(samples).mean())
    # The parent has Snakemake's own rerun triggers, and not those of our profile.
    shutil.rmtree(tiny.folder / "results/cache/ensemble")
    config = tiny.folder / "config.yaml"
    config.write_text(config.read_text().replace("plain: {}", "plain: {}, twin: {estimator: noisy}"))
    output = snakemake(tiny.folder, *LOGGER, "--dry-run", "-R", "mean_link")
    assert planned_jobs(output)["signsub_measurement"] == 1


def test_no_run_removes_a_lock_or_writes_what_another_uses(tiny):
    waiting = "touch started; for i in $(seq 600); do [ -e go ] && break; sleep 0.1; done; touch {output}"
    (tiny.folder / "Snakefile").write_text(f"rule other:\n    output: 'other'\n    shell: '{waiting}'\n")
    with subprocess.Popen([sys.executable, "-m", "snakemake", "-c1", "--quiet", "all"], cwd=tiny.folder) as other:
        try:
            while not (tiny.folder / "started").exists():
                assert other.poll() is None
                time.sleep(0.05)
            locks = list(tiny.folder.glob(".snakemake/locks/*"))
            tiny.pending()
            assert locks
            assert all(lock.exists() for lock in locks)
            [record] = tiny.folder.glob(".snakemake/signsub/*.json")
            with locked(record.with_suffix(".running"), shared=True):
                assert "Another run in this folder uses" in tiny.signsub_run("-F", code=1)
        finally:
            (tiny.folder / "go").touch()


OWN = """
name: own
studies:
  s:
    model: {kind: "chain.py:Chain", lattice: 2x1, mu: [0.5, 0.3, 0.4]}
    samples: 2048
  hopeless:
    model: {kind: toy, epsilon: 1e-6}
    samples: 2048
"""
CHAIN = """
from signsub import Model
from helper import coupling

class Chain(Model):
    nt: int
    nx: int
    mu: float

    def action(self, z):
        if len(z) > 2 and self.mu == 0.5:
            raise RuntimeError("no good at 0.5")
        return -coupling(self.mu if len(z) > 2 else 0) * (z - z.roll(-1, dims=2) - 1j * self.mu).cos().sum((1, 2, 3))
"""


def test_a_failure_shows_its_cause_and_log_and_a_bad_row_what_to_do(tiny):
    tiny.config.write_text(OWN)
    (tiny.folder / "chain.py").write_text(CHAIN)
    helper = tiny.folder / "helper.py"
    helper.write_text("coupling = lambda mu: float('nan') if mu == 0.4 else 1.0\n")
    output = tiny.signsub_run("--retries", "1", code=1)
    assert output.count("cause: RuntimeError: no good at 0.5") == output.count("tried again") == 1
    assert "chain.py" in (tiny.folder / re.search(r"log: (.*)", output)[1]).read_text()
    assert len(output.splitlines()) < 15
    tiny.edit("0.5, ", "")
    output = tiny.signsub_run()
    assert re.search(r"nan_or_infinite: .*check the action.*\n +s: plain, mu = 0.4\n +cause: ensemble", output)
    assert re.search(r"no_signal: .*more samples.*\n +hopeless: plain\n", output)
    helper.write_text(helper.read_text().replace("1.0", "2.0"))
    assert tiny.pending()["ensemble"] == 2


def test_a_terminal_gets_a_live_display(tiny):
    (tiny.results / "figures" / "s.png").unlink()
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "signsub", "run", tiny.config.name]
    env = {key: value for key, value in os.environ.items() if key != "CI"} | {"TERM": "xterm"}
    with subprocess.Popen(command, cwd=tiny.folder, stdout=theirs, stderr=theirs, env=env) as process:
        os.close(theirs)
        screen = b""
        with suppress(OSError):
            while chunk := os.read(ours, 4096):
                screen += chunk
    os.close(ours)
    assert process.returncode == 0
    for part in (b"0 of 1 jobs done", b"figure s", b"\x1b[2K", b"Every row is ok"):
        assert part in screen
