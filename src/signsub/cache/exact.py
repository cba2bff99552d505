"""Exact values, kept in the cache and solved for all of a model's μ at once.

The transfer matrix does not depend on μ and is the whole cost. A rule for it would either repeat that cost at each μ
or rerun every point when one μ is added, so the first analysis that needs it solves it for the whole scan.
"""

from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

from signsub.cache import store
from signsub.cache.names import CACHE
from signsub.config.kinds import Spec, parameters_of
from signsub.exact import Exact
from signsub.files import locked
from signsub.stages.build import build_model
from signsub.stages.exact import solve, solve_masses


def exact_values(folder: Path, model: Spec, scan: Iterable[Spec]) -> Exact | None:
    """Return a model's exact values, or None if they are out of reach. Those in `scan` differ from it in μ alone."""
    if not _path(folder, model).exists():
        with locked(Path(CACHE, "locks", folder.name)):
            for other in scan:
                if not _path(folder, other).exists():
                    exact = solve(build_model(other))
                    values = {name: float(value) for name, value in asdict(exact).items()} if exact else {}
                    store.write(_path(folder, other), store.Header(parameters_of(other), 0, values))
    values = store.read_header(_path(folder, model)).notes
    return Exact(**values) if values else None


def exact_masses(folder: Path, model: Spec) -> dict[str, float]:
    """Return the columns of the exact masses."""
    path, parameters = folder / "masses.h5", {key: model[key] for key in ("nx", "mass", "g2")}
    with locked(Path(CACHE, "locks", folder.name)):
        if not path.exists():
            store.write(path, store.Header(parameters, 0, solve_masses(**parameters)))
    return store.read_header(path).notes


def _path(folder: Path, model: Spec) -> Path:
    return folder / f"mu~{model.get('mu')}.h5"
