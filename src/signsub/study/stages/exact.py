"""Exact values, kept in the cache and solved for all of a model's μ at once.

The transfer matrix does not depend on μ and is the whole cost. A rule for it would either repeat that cost at each μ
or rerun every point when one μ is added, so the first analysis that needs it solves it for its relatives too.
"""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from signsub.errors import NoExactSolutionError
from signsub.exact import Exact, gaps
from signsub.files import locked
from signsub.study import store
from signsub.study.build import build_model
from signsub.study.jobs import CACHE, AnalysisJob

_MASS_COLUMNS = ("fermion_mass_exact", "boson_mass_exact")


def exact_values(job: AnalysisJob) -> Exact | None:
    """Return the exact values at the job's point, or None if they are out of reach."""
    path = _path(job, f"mu~{job.point.model.get('mu')}")
    if not path.exists():
        with locked(Path(CACHE, "locks", f"exact-{job.exact.key}")):
            for mu, model in job.relatives.items():
                if not (relative := _path(job, f"mu~{mu}")).exists():
                    store.write(relative, store.Header(job.exact.parameters | {"mu": mu}, 0, _solve(model)))
    values = store.read_header(path).notes
    return Exact(**values) if values else None


def exact_masses(job: AnalysisJob) -> dict[str, float]:
    """Return the columns of the exact masses, empty if they are out of reach."""
    model = {key: job.point.model[key] for key in ("nx", "mass", "g2")}
    path = _path(job, "masses")
    with locked(Path(CACHE, "locks", f"masses-{job.exact.key}")):
        if not path.exists():
            store.write(path, store.Header(model, 0, dict(zip(_MASS_COLUMNS, _gaps(model), strict=True))))
    return store.read_header(path).notes


def _path(job: AnalysisJob, name: str) -> Path:
    return Path(CACHE, "exact", job.exact.name, f"{name}.h5")


def _solve(model: dict[str, Any]) -> dict[str, float]:
    try:
        exact = build_model(model).exact()
    except NoExactSolutionError:
        return {}
    return {} if exact is None else {name: float(value) for name, value in asdict(exact).items()}


def _gaps(model: dict[str, Any]) -> list[float]:
    try:
        return [float(gap) for gap in gaps(**model)]
    except NoExactSolutionError:
        return [float("nan")] * len(_MASS_COLUMNS)
