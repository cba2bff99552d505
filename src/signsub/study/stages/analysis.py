"""The stage that reduces a point's measurements to averages with errors."""

import zlib
from contextlib import ExitStack
from typing import Any

import numpy as np
from pyerrors.input.json import create_json_string

from signsub.measurement import analyse
from signsub.study import series, store
from signsub.study.build import build_model
from signsub.study.jobs import AnalysisJob
from signsub.study.stages.exact import exact_masses, exact_values


def run(job: AnalysisJob) -> None:
    """Store the point's columns, costs, histogram and observables."""
    exact = exact_values(job)
    columns: dict[str, Any] = exact_masses(job) if "masses" in job.point.measure else {}
    if cause := job.divergence():
        columns |= {"density_exact": exact.density, "condensate_exact": exact.condensate} if exact else {}
        store.write(job.path, job.header(diverged=cause, columns=columns | {"status": "diverged"}, costs={}))
        return
    with ExitStack() as stack:
        files = {source: stack.enter_context(store.reading(source.path)) for source in job.after.values()}
        streams = [stored.group(f"stream{stream}") for source, stored in files.items() for stream in source.streams]
        analysis = analyse(streams, job.point.samples, build_model(job.point.model), exact)
    columns |= {name: np.asarray(value).item() for name, value in analysis.columns.items()}
    arrays = {f"histogram/{name}": values for name, values in (analysis.histogram or {}).items()}
    arrays |= _packed(analysis.observables)
    store.write(
        job.path, job.header(columns=columns, costs=_costs(job), observables=list(analysis.observables)), arrays
    )


def _packed(observables: dict[str, Any]) -> dict[str, np.ndarray]:
    """Return the observables in pyerrors' JSON, compressed."""
    if not observables:
        return {}
    text = create_json_string(list(observables.values()), indent=0)
    return {"observables": np.frombuffer(zlib.compress(text.encode(), 1), np.uint8)}


def _costs(job: AnalysisJob) -> dict[str, float]:
    notes = [store.read_header(source.path).notes for source in job.after.values()]
    return {
        "contour_seconds": notes[0]["contour_seconds"],
        "training_seconds": notes[0]["training_seconds"],
        "sampling_seconds": sum(note["sampling_seconds"] for note in notes),
        "measuring_seconds": sum(series.seconds_of(source.path) for source in job.after.values()),
    }
