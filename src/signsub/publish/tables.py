"""A study's tables, and the table of costs, from the analyses of their rows."""

import logging
import math
from collections.abc import Sequence
from typing import Any

from signsub.cache import store
from signsub.cache.names import TableRow
from signsub.config.columns import imaginary, of_observable
from signsub.config.grid import Point
from signsub.kinds.base import Spec, parameters_of
from signsub.kinds.measures import BIN_COLUMNS, BINS, MEASURES, array_tables
from signsub.kinds.models import completed, of_model
from signsub.kinds.subtractions import NONE
from signsub.publish.files import Folder, array_endings, remove_table, table_path, write_lines

_LABELS = ("method", "model")
_POINT = ("nt", "nx", "ny", "nz", "mass", "g2", "mu")
_METHOD = ("contour", "subtraction", "depth", "care", "samples")
_STUDY_COLUMNS = (
    *("phase", "phase_err", "density", "density_err", "density_exact", "condensate"),
    *("condensate_err", "tau_int", "ess", "status", "sampling", "estimator", "density_form", "density_pull"),
    *("condensate_exact", "phase_from_z", "phase_from_z_err", "overlap", "bias_check", "bias_check_err"),
    *("tail_index", "density_err_per_sample"),
)
_TIMINGS = ("contour_seconds", "training_seconds", "sampling_seconds", "measuring_seconds")
_log = logging.getLogger(__name__)

Line = dict[str, Any]


def write_study(folder: Folder, rows: Sequence[TableRow]) -> None:
    """Write the table of the rows' study, and those of its arrays."""
    study = rows[0].study
    lines = []
    for row in rows:
        header = store.read_header(row.analysis)
        for status, cause in header.failure.items():
            _log.warning("A row of %s has status %s. Cause: %s", table_path(folder, study), status, cause)
        if warning := header.notes.get("warning"):
            _log.warning("In a row of %s, %s.", table_path(folder, study), warning)
        lines.append(_described(row.point) | header.notes["columns"])

    measure = rows[0].point.measure
    models = [of_model(row.point.model) for row in rows]
    observables = [result for name in measure for result in MEASURES[name].results]
    observables += [name for kind in models for name in kind.observables]
    observables += [own["name"] for own in rows[0].point.observables if "axes" not in own]
    further: list[str] = []
    for name in ("density", "condensate", *observables):
        further += of_observable(name)
        if any(imaginary(name) in line for line in lines):
            further += of_observable(imaginary(name))
    _write(folder, study, lines, first=(*_first_columns(rows), *_STUDY_COLUMNS, *further))

    tables = array_tables(measure, rows[0].point.observables)
    for ending, array in tables.items():
        _write_array(folder, rows, ending, array)
    for ending in array_endings(folder, study):
        if ending not in tables:  # that of an earlier config would be taken for one of the new rows
            remove_table(folder, f"{study}.{ending}")


def _first_columns(rows: Sequence[TableRow]) -> list[str]:
    """Return the columns that say what was run. A figure tells rows apart by the earliest that can."""
    given = {key for row in rows for key in _described(row.point)}
    models = [of_model(row.point.model) for row in rows]
    leading = [key for kind in models for key in kind.leading_keys if key in given or key not in kind.optional_keys]
    return [*_LABELS, *leading, *_POINT, *_METHOD]


def _write_array(folder: Folder, rows: Sequence[TableRow], ending: str, array: str) -> None:
    """Write the table of one array, which has a line for each element of each row that has any."""
    lines = []
    last: dict[str, None] = {}
    for row in rows:
        with store.reading(row.analysis) as stored:
            names = stored.header.notes.get("tables", {}).get(array, [])
            columns = [stored.array(f"tables/{array}/{name}")[()].ravel().tolist() for name in names]
            described = _described(row.point) | _found_mu(stored.header.notes)
        last |= dict.fromkeys(names)
        for values in zip(*columns, strict=True):
            lines.append(described | dict(zip(names, values, strict=True)))
    if not last:  # every row has failed
        last = dict.fromkeys(BIN_COLUMNS if ending == BINS else of_observable(array))
    _write(folder, f"{rows[0].study}.{ending}", lines, first=_first_columns(rows), last=list(last))


def write_costs(folder: Folder, rows: Sequence[TableRow]) -> None:
    """Write the CPU times behind the rows."""
    lines = []
    for row in rows:
        notes = store.read_header(row.analysis).notes
        costs = dict.fromkeys(_TIMINGS, math.nan) | notes["costs"]
        error = notes["columns"].get("density_err", math.nan)
        costs["error2_seconds"] = error**2 * (costs["sampling_seconds"] + costs["measuring_seconds"])
        rounded = {name: float(f"{seconds:.4g}") for name, seconds in costs.items()}
        described = {"study": row.study, "samples": row.point.samples} | _identified(row.point) | _found_mu(notes)
        lines.append(described | {"density_err": error} | rounded)
    last = ("samples", "density_err", *_TIMINGS, "error2_seconds")
    _write(folder, "costs", lines, first=("study", *_LABELS, *_POINT), last=last)


def _found_mu(notes: dict[str, Any]) -> Line:
    """Return the column `mu`, if the row has found it from a filling."""
    return {"mu": notes["columns"]["mu"]} if "mu" in notes["columns"] else {}


def _identified(point: Point) -> Line:
    """Return the columns that tell a point from the others of its study."""
    model = {key: value for key, value in parameters_of(point.model).items() if key != "kind"}
    return {"method": point.method, "model": point.model["kind"]} | model | _stood_for(point.model) | point.axes


def _stood_for(model: Spec) -> Line:
    """Return the keys that follow from their stand-ins, as nt from `dtau`. The spec of a user's class lacks them."""
    known = completed(model)
    stand_ins = of_model(model).stand_ins
    return {usual: known[usual] for usual, stand_in in stand_ins.items() if stand_in in model and usual in known}


def _described(point: Point) -> Line:
    subtraction = point.subtraction or NONE
    kinds = {"contour": point.contour["kind"], "subtraction": subtraction["kind"]}
    network = {key: subtraction.get(key) for key in ("depth", "care")}
    settings = {key: getattr(point, key) for key in ("samples", "sampling", "estimator", "density_form")}
    return _identified(point) | kinds | network | settings


def _write(folder: Folder, table: str, lines: list[Line], first: Sequence[str], last: Sequence[str] = ()) -> None:
    """Write the columns `first`, then any others that the lines have, then `last`. Unused axes are left out."""
    others = [name for line in lines for name in line if name not in last]
    first = [name for name in first if name in others or name not in ("ny", "nz")]
    columns = [*dict.fromkeys((*first, *others)), *last]
    write_lines(folder, table, columns, [[line.get(name) for name in columns] for line in lines])
