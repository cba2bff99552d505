"""Exact values, kept in the cache and solved for all of a model's μ at once.

The transfer matrix does not depend on μ and is the whole cost. A rule for it would either repeat that cost at each μ
or rerun every point when one μ is added, so the first analysis that needs it solves it for the whole scan.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, make_dataclass
from functools import partial
from pathlib import Path
from typing import Any

from signsub.cache import store
from signsub.cache.checkpoints import start_afresh_if_forced
from signsub.cache.layout import EXACT_VALUES
from signsub.cache.names import CACHE
from signsub.config.grid import Point
from signsub.errors import MissingFileError
from signsub.exact.result import Exact
from signsub.files import locked
from signsub.kinds.base import Spec, parameters_of
from signsub.kinds.measures import MEASURES
from signsub.models.base import Model
from signsub.stages.build import build_model
from signsub.stages.exact import solve, solve_extra


def exact_values(
    folder: Path, point: Point, scan: Iterable[Spec], forced_by: str | None
) -> tuple[Exact | None, dict[str, float]]:
    """Return the exact values of a point's model or None, and the exact columns of its `measure`.

    The models in `scan` differ from the point's in μ alone.
    """
    with locked(Path(CACHE, "locks", folder.name)):
        start_afresh_if_forced(folder, EXACT_VALUES, forced_by)
        if not _path(folder, point.model).exists():
            for model in scan:
                _stored(_path(folder, model), model, _solved)
        columns: dict[str, float] = {}
        for name in point.measure:
            if solution := MEASURES[name].solution:
                columns |= _stored(folder / f"{name}.h5", point.model, partial(solve_extra, solution))
        return _as_exact(_stored(_path(folder, point.model), point.model, _solved)), columns


def _stored(path: Path, model: Spec, solver: Callable[[Model], Mapping[str, complex]]) -> dict[str, Any]:
    """Return the values in a file; if there is none, solve the model and write it."""
    with suppress(MissingFileError):
        return store.read_header(path).notes
    values = {name: _as_json(complex(value)) for name, value in solver(build_model(model)).items()}
    store.write(path, store.Header(parameters_of(model), 0, values))
    return values


def _as_json(value: complex) -> float | str:
    """JSON has no complex numbers, so those are stored as text."""
    return str(value) if value.imag else value.real


def _solved(model: Model) -> dict[str, complex]:
    exact = solve(model)
    return asdict(exact) if exact else {}


def _as_exact(stored: dict[str, float | str]) -> Exact | None:
    """A model may have more exact values than `Exact` has fields."""
    values = {name: complex(value) if isinstance(value, str) else value for name, value in stored.items()}
    return make_dataclass("Exact", values, bases=(Exact,), frozen=True)(**values) if values else None


def _path(folder: Path, model: Spec) -> Path:
    return folder / f"mu~{model.get('mu')}.h5"
