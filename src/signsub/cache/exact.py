"""Exact values, kept in the cache and solved for all of a model's μ at once.

The transfer matrix does not depend on μ and is the whole cost. A rule for it would either repeat that cost at each μ
or rerun every point when one μ is added, so the first analysis that needs it solves it for the whole scan.
"""

import shutil
from collections.abc import Iterable
from dataclasses import asdict, make_dataclass
from pathlib import Path

from signsub.cache import store
from signsub.cache.names import CACHE
from signsub.exact.result import Exact
from signsub.files import locked
from signsub.kinds import Spec, parameters_of
from signsub.stages.build import build_model
from signsub.stages.exact import solve, solve_masses


def exact_values(
    folder: Path, model: Spec, scan: Iterable[Spec], masses: bool, forced_by: str | None
) -> tuple[Exact | None, dict[str, float]]:
    """Return a model's exact values or None, and if asked its masses. Those in `scan` differ from it in μ alone."""
    with locked(Path(CACHE, "locks", folder.name)):
        if forced_by and not (mark := folder / f"forced-by-{forced_by}").exists():
            shutil.rmtree(folder, ignore_errors=True)
            mark.mkdir(parents=True)
        for other in () if _path(folder, model).exists() else scan:
            if not _path(folder, other).exists():
                exact = solve(build_model(other))
                values = {name: float(value) for name, value in asdict(exact).items()} if exact else {}
                store.write(_path(folder, other), store.Header(parameters_of(other), 0, values))
        if masses and not (folder / "masses.h5").exists():
            parameters = {key: model[key] for key in ("nx", "mass", "g2")}
            store.write(folder / "masses.h5", store.Header(parameters, 0, solve_masses(**parameters)))
        values = store.read_header(_path(folder, model)).notes
        return _as_exact(values), store.read_header(folder / "masses.h5").notes if masses else {}


def _as_exact(values: dict[str, float]) -> Exact | None:
    """A model may have more exact values than `Exact` has fields."""
    return make_dataclass("Exact", values, bases=(Exact,), frozen=True)(**values) if values else None


def _path(folder: Path, model: Spec) -> Path:
    return folder / f"mu~{model.get('mu')}.h5"
