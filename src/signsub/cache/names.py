"""The names of cached files: readable parameters, a hash of all parameters, and a hash of the code."""

import re
from pathlib import Path
from typing import NamedTuple

from signsub.cache.sources import Sources, sources_of
from signsub.config.grid import Point
from signsub.kinds.base import Spec, shown_parameters
from signsub.kinds.combining import measured_class, weight_kinds_behind
from signsub.kinds.contours import of_contour
from signsub.kinds.features import Feature
from signsub.kinds.measures import MEASURES
from signsub.kinds.models import kinds_behind, naming_parameters
from signsub.kinds.subtractions import CORRELATORS_TRAINER, WITH_CORRELATORS, of_subtraction
from signsub.options import values
from signsub.stages.order import Step, key_of
from signsub.stages.seeds import digest

RESULTS = "results"
CACHE = f"{RESULTS}/cache"
_LONGEST_LABEL = 120


class TableRow(NamedTuple):
    """A line of a study's table, and the file that holds its numbers."""

    study: str
    point: Point
    analysis: Path


def label_of(*words: str) -> str:
    """Join words into one part of a path, safe in any shell; the hash beside it keeps it unique."""
    start = "_".join(words)[: 4 * _LONGEST_LABEL]  # a graph's bonds can be a megabyte of text
    return re.sub(r"[^A-Za-z0-9.~_-]", "-", start).lstrip(".~-")[:_LONGEST_LABEL]


def model_label(model: Spec) -> str:
    """Spell out a model, as in thirring_6x6_mass~0.05_g2~1.0_mu~0.5."""
    said = ("kind", *values.extents_in(model))
    shown = shown_parameters(model)
    rest = (f"{key}~{shown[key]}" for key in naming_parameters(model) if key not in said)
    return label_of(*filter(None, (model["kind"], values.lattice_name(model), *rest)))


def step_label(step: Step) -> str:
    """Spell out a step's model and method, as in thirring_…/shift_mlp_depth~2_care~1.0."""
    words = []
    for spec in filter(None, (step.point.contour, step.subtraction)):
        words.append(spec["kind"])
        words += [f"{key}~{spec[key]}" for key in ("time", "depth", "care") if key in spec]
    if step.stage == "analysis":
        words.append(f"samples~{step.point.samples}")
    return f"{model_label(step.point.model)}/{label_of(*words)}"


def part_label(streams: range, blocks: int) -> str:
    """Name the file of some streams, in the folder of their step."""
    return f"streams~{streams[0]}-{streams[-1]}_blocks~{blocks}"


def exact_folder(point: Point) -> Path:
    """Return the folder of the exact values of a point's model, at any μ."""
    family = {key: value for key, value in point.model.items() if key != "mu"}
    code = digest(_sources(point.model, _solving_code(point)).digest)[:8]
    return Path(CACHE, "exact", f"{model_label(family)}-{key_of('exact', naming_parameters(family))}-{code}")


def step_sources(step: Step) -> Sources:
    """Return a stage's own code, with that of the kinds that it builds for this point."""
    point = step.point
    targets: list[str | None] = [step.function, step.trainer]
    targets += [measured_class(name, point.model) for name in step.measure]
    if step.stage == "analysis":
        return _sources(point.model, [*targets, *_solving_code(point)], *step.observables)

    weights = weight_kinds_behind(point.model, point.contour)
    subtraction = of_subtraction(step.subtraction)
    targets += [weight.implementation for weight in weights]
    targets += [of_contour(point.contour).implementation, subtraction.implementation]
    if subtraction.uses_cavity_terms:
        targets += [weight.cavity_terms or weight.field_terms for weight in weights]
        targets += [code for weight in weights for code in (weight.gated_form, weight.gated_trainer)]
    if step.subtracts_arrays:
        targets += [WITH_CORRELATORS, CORRELATORS_TRAINER]
    if Feature.KNOWN_Z in subtraction.needs:
        targets += _solutions(point.model)
    return _sources(point.model, targets, point.contour, step.subtraction or {}, *step.observables)


def _solving_code(point: Point) -> list[str | None]:
    of_extras = [MEASURES[name].solution for name in point.measure]
    return ["signsub.stages.exact", "signsub.stages.build", *_solutions(point.model), *of_extras]


def _solutions(model: Spec) -> list[str]:
    return [solution for kind in kinds_behind(model) for solution in kind.solutions()]


def _sources(model: Spec, targets: list[str | None], *parts: Spec) -> Sources:
    """Return the code of a model and of some targets, with the files of those parts that are a user's."""
    of_model = [kind.implementation for kind in kinds_behind(model)]
    own = tuple((part["file"], part["source_digest"]) for part in (model, *parts) if "file" in part)
    return sources_of((*filter(None, targets), *of_model), own)
