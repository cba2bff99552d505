"""The names of cached files: readable parameters, a hash of all parameters, and a hash of the code."""

import re
from pathlib import Path
from typing import NamedTuple

from signsub import kinds
from signsub.cache.sources import Sources, sources_of
from signsub.config.grid import Point
from signsub.kinds import Spec
from signsub.options import values
from signsub.stages.order import FUNCTIONS, Step, key_of
from signsub.stages.seeds import digest

RESULTS = "results"
CACHE = f"{RESULTS}/cache"
_LONGEST_LABEL = 120
_SOLUTIONS = ("signsub.exact", "signsub.models.quadrature")
_SOLVING = ("signsub.stages.exact", "signsub.stages.build")


class TableRow(NamedTuple):
    """A line of a study's table, and the file that holds its numbers."""

    study: str
    point: Point
    analysis: Path


def label_of(*words: str) -> str:
    """Join words into one part of a path, safe in any shell; the hash beside it keeps it unique."""
    return re.sub(r"[^A-Za-z0-9.~_-]", "-", "_".join(words)).lstrip(".~-")[:_LONGEST_LABEL]


def model_label(model: Spec) -> str:
    """Spell out a model, as in thirring_6x6_mass~0.05_g2~1.0_mu~0.5."""
    said = ("kind", *values.extents_in(model))
    rest = (f"{key}~{value}" for key, value in kinds.naming_parameters(model).items() if key not in said)
    return label_of(*filter(None, (model["kind"], values.lattice_name(model), *rest)))


def step_label(step: Step) -> str:
    """Spell out a step's model and method, as in thirring_…/shift_mlp_depth~2_care~1.0."""
    words = []
    for spec in filter(None, (step.point.contour, step.subtraction)):
        words += [spec["kind"], *(f"{key}~{spec[key]}" for key in ("time", "depth", "care") if key in spec)]
    words += [f"samples~{step.point.samples}"] if step.stage == "analysis" else []
    return f"{model_label(step.point.model)}/{label_of(*words)}"


def part_label(streams: range, blocks: int) -> str:
    """Name the file of some streams, in the folder of their step."""
    return f"streams~{streams[0]}-{streams[-1]}_blocks~{blocks}"


def exact_folder(model: Spec) -> Path:
    """Return the folder of a model's exact values, at any μ."""
    family = {key: value for key, value in kinds.naming_parameters(model).items() if key != "mu"}
    code = digest(_sources([model], *_SOLVING).digest)[:8]
    return Path(CACHE, "exact", f"{model_label(family)}-{key_of('exact', family)}-{code}")


def step_sources(step: Step) -> Sources:
    """Return a stage's own code, with that of the kinds that it builds for this point."""
    point = step.point
    if step.stage == "analysis":
        return _sources([point.model, *step.observables], FUNCTIONS["analysis"], *_SOLVING)
    targets = [FUNCTIONS[step.stage], kinds.of_contour(point.contour).implementation]
    targets += [kinds.of_subtraction(step.subtraction).implementation] if step.subtraction else []
    # Models import their exact solutions, but only the subtraction that needs Z asks for them.
    needs_z = step.subtraction and step.subtraction["kind"] == "exact"
    parts = [point.model, point.contour, step.subtraction or {}, *step.observables]
    return _sources(parts, *targets, without=() if needs_z else _SOLUTIONS)


def _sources(parts: list[Spec], *targets: str, without: tuple[str, ...] = ()) -> Sources:
    """Return the code of some targets, of the model that is the first part, and of the parts that are a user's."""
    own = tuple((part["file"], part["source_digest"]) for part in parts if "file" in part)
    # A user's model may derive from any built-in one.
    models = kinds.MODELS.values() if kinds.is_own(parts[0]) else [kinds.of_model(parts[0])]
    return sources_of((*targets, *(kind.implementation for kind in models)), own)
