"""Exact values, kept in the cache and solved for all of a model's μ at once.

The transfer matrix does not depend on μ and is the whole cost. A rule for it would either repeat that cost at each μ
or rerun every point when one μ is added, so the first analysis that needs it solves it for the whole scan.
"""

from collections.abc import Iterable
from dataclasses import asdict, make_dataclass
from pathlib import Path

from signsub.cache import store
from signsub.cache.checkpoints import keep_only_if_marked
from signsub.cache.names import CACHE
from signsub.config.grid import Point
from signsub.exact.result import Exact
from signsub.files import locked
from signsub.kinds.base import Spec, parameters_of
from signsub.kinds.measures import MEASURES
from signsub.stages.build import build_model
from signsub.stages.exact import solve, solve_extra


def exact_values(
    folder: Path, point: Point, scan: Iterable[Spec], forced_by: str | None
) -> tuple[Exact | None, dict[str, float]]:
    """Return the exact values of a point's model or None, and the exact columns of its `measure`.

    The models in `scan` differ from the point's in μ alone.
    """
    with locked(Path(CACHE, "locks", folder.name)):
        keep_only_if_marked(folder, [], forced_by)
        if not _path(folder, point.model).exists():
            for model in scan:
                _solve_once(_path(folder, model), model)
        columns: dict[str, float] = {}
        for name in point.measure:
            if solution := MEASURES[name].solution:
                path = folder / f"{name}.h5"
                if not path.exists():
                    _write(path, point.model, solve_extra(solution, build_model(point.model)))
                columns |= store.read_header(path).notes
        return _as_exact(store.read_header(_path(folder, point.model)).notes), columns


def _solve_once(path: Path, model: Spec) -> None:
    if not path.exists():
        exact = solve(build_model(model))
        _write(path, model, asdict(exact) if exact else {})


def _write(path: Path, model: Spec, values: dict[str, float]) -> None:
    store.write(path, store.Header(parameters_of(model), 0, {name: float(value) for name, value in values.items()}))


def _as_exact(values: dict[str, float]) -> Exact | None:
    """A model may have more exact values than `Exact` has fields."""
    return make_dataclass("Exact", values, bases=(Exact,), frozen=True)(**values) if values else None


def _path(folder: Path, model: Spec) -> Path:
    return folder / f"mu~{model.get('mu')}.h5"
