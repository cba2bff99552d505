"""One stage on files: read a job's inputs from the cache, call the stage's function, and store what it returns."""

import logging
import time
from contextlib import ExitStack
from typing import Any

from signsub.cache import store
from signsub.cache.block_files import opened, seconds_of, write_series
from signsub.cache.checkpoints import Work
from signsub.cache.exact import exact_values
from signsub.cache.observables import packed
from signsub.cache.weights import write_weights
from signsub.errors import FAILURE_STATUSES
from signsub.scheduling.jobs import CachedJob
from signsub.stages.build import build_model
from signsub.stages.order import IN_BLOCKS, TRAINED

_log = logging.getLogger(__name__)


def make(job: CachedJob, work: Work) -> None:
    """Write the job's output. Where the physics fails, or failed earlier, it holds the cause, and the run goes on."""
    header = store.Header(job.step.parameters, job.step.seed, {"code": job.code})
    extras = {}
    if job.stage == "analysis":
        model, has_masses = job.step.point.model, "masses" in job.step.point.measure
        exact, known = exact_values(job.exact, model, job.scan.values(), has_masses, work.forced_by)
        known |= {f"{name}_exact": value for name, value in vars(exact).items() if name != "log_z"} if exact else {}
        extras["exact"] = exact
        header = header.noting(files=job.files_behind(), columns=known, costs={})
    failure = next(filter(None, (store.read_header(earlier.path).failure for earlier in job.needs)), None)
    if not failure:
        try:
            return _compute(job, header, work, extras)
        except tuple(FAILURE_STATUSES) as error:
            failure = {FAILURE_STATUSES[type(error)]: f"{job.stage} {job.title}: {error}"}
            _log.warning("%s", *failure.values())
    status = {"columns": header.notes["columns"] | {"status": next(iter(failure))}} if extras else {}
    store.write(job.path, header.noting(**failure, **status))


def _compute(job: CachedJob, header: store.Header, work: Work, extras: dict[str, Any]) -> None:
    with ExitStack() as stack:
        inputs: dict[str, Any] = {}
        for role, jobs in job.after.items():
            paths = [earlier.path for earlier in jobs]
            inputs[role] = store.read(*paths)[1] if jobs[0].stage in TRAINED else stack.enter_context(opened(paths))
        model, began = build_model(job.step.point.model), time.process_time()
        result = job.step.run(model, **inputs, **extras)
        if job.stage in TRAINED:
            seconds = time.process_time() - began + _inherited_seconds(job)
            write_weights(job.path, header.noting(seconds=seconds), result, work)
        elif job.stage in IN_BLOCKS:
            notes = {"streams": list(job.streams), "blocks": [0, job.blocks]}
            costs = _earlier_costs(job) if job.stage == "measurement" else {}
            write_series(job.path, header.noting(**notes, **costs), result, work)
        else:
            columns = header.notes["columns"] | result.columns
            header = header.noting(columns=columns, costs=_costs(job), observables=list(result.observables))
            histogram = {f"histogram/{name}": values for name, values in (result.histogram or {}).items()}
            store.write(job.path, header, histogram | packed(result.observables))


def _seconds(job: CachedJob, role: str) -> float:
    return float(sum(seconds_of(earlier.path) for earlier in job.after.get(role, ())))


def _inherited_seconds(job: CachedJob) -> float:
    """Return the cost of a training's pool and warm start, with the latter's contour if it has another."""
    others = [start for start in job.after.get("warm_start", ()) if start.inputs("contour") != job.inputs("contour")]
    return _seconds(job, "pool") + _seconds(job, "warm_start") + sum(_seconds(start, "contour") for start in others)


def _earlier_costs(measurement: CachedJob) -> dict[str, float]:
    """A measurement carries these on, so that its inputs can be deleted."""
    roles = {"contour_seconds": "contour", "training_seconds": "training", "sampling_seconds": "ensemble"}
    return {name: _seconds(measurement, role) for name, role in roles.items()}


def _costs(analysis: CachedJob) -> dict[str, float]:
    notes = [store.read_header(measurement.path).notes for measurement in analysis.needs]
    return {
        "contour_seconds": notes[0]["contour_seconds"],
        "training_seconds": notes[0]["training_seconds"],
        "sampling_seconds": sum(note["sampling_seconds"] for note in notes),
        "measuring_seconds": _seconds(analysis, "measurement"),
    }
