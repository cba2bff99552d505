"""Running one job in this process, with its log, its lock and its errors."""

import logging
import resource
import shutil
import sys
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from signsub.errors import SignsubError
from signsub.files import locked, write_failure, write_text
from signsub.study import store
from signsub.study.execution.environment import announced_config
from signsub.study.jobs import CACHE, AnalysisJob, CachedJob, Job, ResultJob, digest
from signsub.study.plan import Plan

_ACTIONS = {
    "contour": "contour:run",
    "pool": "ensemble:run",
    "training": "training:run",
    "ensemble": "ensemble:run",
    "measurement": "measurement:run",
    "analysis": "analysis:run",
    "table": "tables:run",
    "figure": "publishing:draw",
    "replot": "publishing:redraw",
    "claims": "publishing:write_claims",
    "latex": "publishing:write_latex",
    "config": "records:write_config",
    "provenance": "records:write_provenance",
}
_CHANGED = "The config or the code changed while the workflow was running. Run it again."
_log = logging.getLogger("signsub")


def planned_jobs() -> dict[str, Job]:
    """Return the run's jobs by their logs."""
    return {job.log: job for job in Plan(announced_config()).jobs.values()}


def prepare(job: Job) -> Callable[[Any], None]:
    """Import what the job needs, and return the function that does it."""
    key = job.title if isinstance(job, ResultJob) and job.stage == "summary" else job.stage
    module, _, name = _ACTIONS[key].partition(":")
    action = getattr(import_module(f"signsub.study.stages.{module}"), name)
    if isinstance(job, CachedJob) and not isinstance(job, AnalysisJob):
        import_module("signsub.study.execution.warmup").warm_up()
    return action


def run_job(log: str, jobs: Callable[[], dict[str, Job]] = planned_jobs) -> int:
    """Run the job that has this log, and return its exit code."""
    try:
        _open_log(Path(log))
        job = jobs().get(log)
        if job is None or job.sources.changed():
            raise SignsubError(_CHANGED)
        execute(job)
    except SignsubError as error:
        _log.error("Error: %s", error)
    except OSError as error:
        _log.error("Error: %s", write_failure(error.filename or log, error))
    except KeyboardInterrupt:
        _log.debug("Interrupted.")
    except Exception:
        _log.exception("The job of %s failed:", log)
    else:
        return 0
    return 1


def execute(job: Job) -> None:
    """Make the job's outputs in the current folder."""
    action = prepare(job)
    began = time.process_time()
    _log.debug("Making %s", ", ".join(job.outputs))
    # A job of a killed run may still be at work on a cluster, and two configs may share a job.
    with locked(Path(CACHE, "locks", digest(job.log)[:16])):
        if isinstance(job, CachedJob):
            _make_cached(job, action)
        elif isinstance(job, ResultJob):
            _make_result(job, action)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    _log.debug("Done in %.2f CPU seconds, with at most %.0f MB.", time.process_time() - began, peak)


def _make_cached(job: CachedJob, action: Callable[[CachedJob], None]) -> None:
    if job.path.exists():
        return
    if not isinstance(job, AnalysisJob) and (cause := job.divergence()):
        store.write(job.path, job.header(diverged=cause))
        return
    action(job)
    if job.stage in ("contour", "training") and (cause := store.read_header(job.path).notes.get("diverged")):
        _log.warning("Diverged: %s", cause)


def _make_result(job: ResultJob, action: Callable[[ResultJob], None]) -> None:
    receipt = Path(job.receipt)
    shutil.rmtree(receipt.parent, ignore_errors=True)
    action(job)
    if job.files:
        write_text(receipt, "")


def _open_log(path: Path) -> None:
    """Send everything to the log, and progress, warnings and errors to the terminal too."""
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.INFO)
    logging.basicConfig(format="%(message)s", handlers=[terminal], force=True)
    logging.raiseExceptions = False  # a full disk must not bury its own message
    logging.captureWarnings(True)
    _log.setLevel(logging.DEBUG)
    path.parent.mkdir(parents=True, exist_ok=True)
    file = logging.FileHandler(path, encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s"))
    logging.getLogger().addHandler(file)


if __name__ == "__main__":
    sys.exit(run_job(sys.argv[1]))
