"""One stage on files: read a job's inputs from the cache, call the stage's function, and store what it returns."""

import logging
import time
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from signsub.cache import store
from signsub.cache.block_files import opened, seconds_of
from signsub.cache.checkpoints import Work
from signsub.cache.exact import exact_values
from signsub.cache.observables import packed
from signsub.cache.pieces import write_series
from signsub.cache.weights import write_weights
from signsub.errors import FAILURE_STATUSES
from signsub.kinds.models import of_model
from signsub.scheduling.jobs import CachedJob
from signsub.stages.build import build_model, run_step
from signsub.stages.order import IN_BLOCKS, TRAINED

_log = logging.getLogger(__name__)


def make(job: CachedJob, work: Work) -> None:
    """Write the job's output. Where the physics fails, or failed earlier, it holds the cause, and the run goes on."""
    header = store.Header(job.step.parameters, job.step.seed, {"code": job.code})
    if job.stage == "analysis" and (own_parts := job.step.point.own_parts):  # `apply` must run this very code
        header = header.noting(own_code={part["kind"]: part["source_digest"] for part in own_parts})
    failure = _earlier_failure(job)
    further_inputs: dict[str, Any] = {}
    if job.stage == "analysis":
        further_inputs, known_columns = _known_beforehand(job, work)
        header = header.noting(files=job.files_behind(), columns=known_columns, costs={})

    if not failure:
        try:
            return _compute(job, header, work, further_inputs)
        except tuple(FAILURE_STATUSES) as error:
            cause = f"{job.stage} {job.title}: {error}"
            failure = {FAILURE_STATUSES[type(error)]: cause}
            _log.warning("%s", cause)
    if job.stage == "analysis":
        header = header.noting(columns=header.notes["columns"] | {"status": next(iter(failure))})
    store.write(job.path, header.noting(**failure))


def _known_beforehand(analysis: CachedJob, work: Work) -> tuple[dict[str, Any], dict[str, float]]:
    """Return what an analysis holds its averages against, and the columns that its row has even if it fails."""
    point = analysis.step.point
    scan = list(analysis.scan.values())
    search = None
    columns = {}
    for job in analysis.after.get("filling", ()):
        header, search = store.read(job.path)
        if header.failure:
            return {}, {}
        columns["mu"] = search["mu"].item()
        point = replace(point, model=of_model(point.model).at_found_mu(point.model, columns["mu"]))
        scan = [point.model]
    exact, of_measures = exact_values(analysis.exact, point, scan, work.forced_by)
    if exact:
        of_measures |= {f"{name}_exact": value.real for name, value in vars(exact).items() if name != "log_z"}
    return {"exact": exact, "search": search}, columns | of_measures


def _earlier_failure(job: CachedJob) -> dict[str, str]:
    """Return the status and the cause of the first input that stands for failed work, if any does."""
    for earlier in job.needs:
        if failure := store.read_header(earlier.path).failure:
            return failure
    return {}


def _compute(job: CachedJob, header: store.Header, work: Work, further_inputs: dict[str, Any]) -> None:
    with ExitStack() as open_files:
        inputs: dict[str, Any] = {}
        for role, jobs in job.after.items():
            if jobs[0].stage in TRAINED:
                _, inputs[role] = store.read(jobs[0].path)
            else:
                inputs[role] = open_files.enter_context(opened([earlier.path for earlier in jobs]))
        model = build_model(job.step.point.model)
        began = time.process_time()
        result = run_step(job.step, model, **inputs, **further_inputs)

        if job.stage in TRAINED:
            seconds = time.process_time() - began + _inherited_seconds(job)
            write_weights(job.path, header.noting(seconds=seconds), result, work)
        elif job.stage in IN_BLOCKS:
            header = header.noting(streams=list(job.streams), blocks=[0, job.blocks])
            if job.stage == "measurement":
                header = header.noting(**_earlier_costs(job))
            write_series(job.path, header, result, work)
        else:
            _write_analysis(job, header, result)


def _write_analysis(job: CachedJob, header: store.Header, analysis: Any) -> None:
    columns = header.notes["columns"] | analysis.columns
    header = header.noting(columns=columns, costs=_costs(job), observables=list(analysis.observables))
    arrays = packed(analysis.observables)
    tables = {name: table.coordinates | table.results for name, table in analysis.tables.items()}
    for name, table in tables.items():
        arrays |= {f"tables/{name}/{column}": values for column, values in table.items()}
    header = header.noting(tables={name: list(table) for name, table in tables.items()})
    if analysis.warning:
        header = header.noting(warning=analysis.warning)
    store.write(job.path, header, arrays)


def _seconds(job: CachedJob, role: str) -> float:
    return float(sum(seconds_of(earlier.path) for earlier in job.after.get(role, ())))


def _inherited_seconds(job: CachedJob) -> float:
    """Return the cost of a training's pool and warm start, with the latter's contour if it has another."""
    seconds = _seconds(job, "pool") + _seconds(job, "warm_start")
    for start in job.after.get("warm_start", ()):
        if start.inputs("contour") != job.inputs("contour"):
            seconds += _seconds(start, "contour")
    return seconds


def _earlier_costs(measurement: CachedJob) -> dict[str, float]:
    """A measurement carries these on, so that its inputs can be deleted."""
    roles = {"contour_seconds": "contour", "training_seconds": "training", "sampling_seconds": "ensemble"}
    return {name: _seconds(measurement, role) for name, role in roles.items()}


def _costs(analysis: CachedJob) -> dict[str, float]:
    notes = [store.read_header(measurement.path).notes for measurement in analysis.after["measurement"]]
    of_search = {"filling_seconds": _seconds(analysis, "filling")} if "filling" in analysis.after else {}
    return of_search | {
        "contour_seconds": notes[0]["contour_seconds"],
        "training_seconds": notes[0]["training_seconds"],
        "sampling_seconds": sum(note["sampling_seconds"] for note in notes),
        "measuring_seconds": _seconds(analysis, "measurement"),
    }
