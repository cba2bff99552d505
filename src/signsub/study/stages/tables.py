"""The stage that writes a study's table and its histogram's bins, or the table of costs."""

import csv
import io
import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from signsub.files import FORMAT_VERSION, write_text
from signsub.study import store
from signsub.study.grid import Point
from signsub.study.jobs import ResultJob

_POINT = ("method", "model", "nt", "nx", "mass", "g2", "mu")
_METHOD = ("contour", "subtraction", "depth", "care", "samples")
_STUDY_COLUMNS = (
    *(*_POINT, *_METHOD, "phase", "phase_err", "density", "density_err", "density_exact", "condensate"),
    *("condensate_err", "tau_int", "ess", "status", "sampling", "estimator", "density_form", "density_pull"),
    *("condensate_exact", "phase_from_z", "phase_from_z_err", "overlap", "bias_check", "bias_check_err"),
    *("tail_index", "density_err_per_sample"),
)
_MASS_COLUMNS = tuple(f"{kind}_mass{ending}" for kind in ("fermion", "boson") for ending in ("", "_err", "_exact"))
_BIN_COLUMNS = ("left", "right", "probability_density", "probability_density_err")
_TIMINGS = ("contour_seconds", "training_seconds", "sampling_seconds", "measuring_seconds")
_log = logging.getLogger(__name__)

Line = dict[str, Any]


def run(job: ResultJob) -> None:
    """Write the job's tables."""
    if job.title == "costs":
        _write_costs(job)
    else:
        _write_study(job)
        _write_bins(job)


def _write_study(job: ResultJob) -> None:
    lines = []
    for row in job.rows:
        notes = store.read_header(row.analysis.path).notes
        if "diverged" in notes:
            _log.warning("A row of %s has status diverged. Cause: %s", job.paths[0], notes["diverged"])
        lines.append(_described(row.point) | notes["columns"])
    masses = _MASS_COLUMNS if "masses" in job.rows[0].point.measure else ()
    _write(Path(job.paths[0]), lines, first=(*_STUDY_COLUMNS, *masses))


def _write_bins(job: ResultJob) -> None:
    path = Path(job.folder, "tables", f"{job.title}.bins.csv")
    if "histogram" not in job.rows[0].point.measure:
        path.unlink(missing_ok=True)  # bins of an earlier config would be drawn beside the new rows
        return
    lines = []
    for row in job.rows:
        with store.reading(row.analysis.path) as stored:
            histogram = {name: array[()].tolist() for name, array in stored.group("histogram").items()}
        described = _described(row.point)
        lines += [
            described | dict(zip(histogram, values, strict=True)) for values in zip(*histogram.values(), strict=True)
        ]
    _write(path, lines, first=(*_POINT, *_METHOD), last=_BIN_COLUMNS)


def _write_costs(job: ResultJob) -> None:
    lines = []
    for row in job.rows:
        notes = store.read_header(row.analysis.path).notes
        costs = {name: notes["costs"].get(name, math.nan) for name in _TIMINGS}
        error = notes["columns"].get("density_err", math.nan)
        costs["error2_seconds"] = error**2 * (costs["sampling_seconds"] + costs["measuring_seconds"])
        rounded = {name: float(f"{seconds:.4g}") for name, seconds in costs.items()}
        described = {"study": row.study, "samples": row.point.samples} | _identified(row.point)
        lines.append(described | {"density_err": error} | rounded)
    last = ("samples", "density_err", *_TIMINGS, "error2_seconds")
    _write(Path(job.paths[0]), lines, first=("study", *_POINT), last=last)


def _identified(point: Point) -> Line:
    """Return the columns that tell a point from the others of its study."""
    model = {key: value for key, value in point.model.items() if key not in ("kind", "file", "source_digest")}
    return {"method": point.method, "model": point.model["kind"]} | model | point.axes


def _described(point: Point) -> Line:
    subtraction = point.subtraction or {"kind": "none"}
    kinds = {"contour": point.contour["kind"], "subtraction": subtraction["kind"]}
    network = {key: subtraction.get(key) for key in ("depth", "care")}
    settings = {key: getattr(point, key) for key in ("samples", "sampling", "estimator", "density_form")}
    return _identified(point) | kinds | network | settings


def _write(path: Path, lines: list[Line], first: Sequence[str], last: Sequence[str] = ()) -> None:
    """Write the columns `first`, then any others that the lines have, then `last` and the format version."""
    others = [name for line in lines for name in line if name not in last]
    columns = [*dict.fromkeys((*first, *others)), *last]
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*columns, "format_version"])
    writer.writerows([*(_cell(line.get(name)) for name in columns), FORMAT_VERSION] for line in lines)
    write_text(path, text.getvalue())


def _cell(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value
