"""What determines each stage's result for a point, and nothing more: the less a recipe holds, the more it is shared."""

from typing import Any

from signsub.study.config import kinds
from signsub.study.grid import Point
from signsub.study.jobs import Recipe, label_of
from signsub.study.sources import Sources, sources_of

_STAGES = "signsub.study.stages"


def trains_contour(point: Point) -> bool:
    """Return whether the point's contour has weights to learn."""
    return "steps" in point.contour


def trains_subtraction(point: Point) -> bool:
    """Return whether the point's subtraction has weights to learn."""
    return needs_pool(point) or "care" in (point.subtraction or {})


def needs_pool(point: Point) -> bool:
    """Return whether the point's subtraction learns from a stored ensemble."""
    return "pool" in (point.subtraction or {})


def contour(point: Point) -> Recipe:
    """The contour, trained or not."""
    parameters = {"seed": point.seed, "model": _model(point.model), "contour": point.contour}
    label = f"{model_label(point.model)}/{_contour_label(point)}"
    stage = "contour" if trains_contour(point) else "modules"
    return Recipe("contour", label, parameters, _sources(stage, point, subtraction=False))


def pool(point: Point) -> Recipe:
    """The chains that subtractions learn from. The stage is part of the seed, so no measurement ever sees them."""
    return _chains("pool", contour(point), point, direct=False)


def training(point: Point) -> Recipe:
    """The subtraction, trained or not."""
    assert point.subtraction is not None
    bare = contour(point)
    earlier = {"pool": pool(point)} if needs_pool(point) else {}
    earlier |= {"warm_start": training(point.warm_start)} if point.warm_start else {}
    parameters = bare.parameters | {"subtraction": point.subtraction}
    parameters |= {f"from_{role}": recipe.parameters for role, recipe in earlier.items()}
    label = f"{model_label(point.model)}/{_method_label(point)}"
    sources = _sources("training" if trains_subtraction(point) else "modules", point, subtraction=True)
    return Recipe("training", label, parameters, sources, (bare, *earlier.values()))


def ensemble(point: Point) -> Recipe:
    """The chains to measure on. Neither `samples` nor `streams` is in it, so more of either extends the same chains."""
    direct = point.sampling == "direct"
    return _chains("ensemble", training(point) if direct else contour(point), point, direct)


def measurement(point: Point) -> Recipe:
    """The values of each sample."""
    earlier = {"ensemble": ensemble(point)} | ({"training": training(point)} if point.subtraction else {})
    parameters: dict[str, Any] = {role: recipe.parameters for role, recipe in earlier.items()}
    parameters |= {"estimator": point.estimator, "density_form": point.density_form, "measure": list(point.measure)}
    label = f"{model_label(point.model)}/{_method_label(point)}"
    sources = _sources("measurement", point, subtraction=point.subtraction is not None)
    return Recipe("measurement", label, parameters, sources, tuple(earlier.values()))


def exact(point: Point) -> Recipe:
    """The exact values of the point's model, at any μ."""
    family = {key: value for key, value in point.model.items() if key != "mu"}
    sources = sources_of((f"{_STAGES}.exact", *_model_code(point)), point.model.get("file"))
    return Recipe("exact", model_label(family), {"model": _model(family)}, sources)


def analysis(point: Point, measured: Recipe, solved: Recipe) -> Recipe:
    """The averages and their errors."""
    parameters = measured.parameters | {"samples": point.samples, "streams": point.streams}
    label = f"{measured.label}_samples~{point.samples}"
    return Recipe("analysis", label, parameters, sources_of((f"{_STAGES}.analysis",)), (measured, solved))


def model_label(model: dict[str, Any]) -> str:
    """Spell out a model, as in thirring_6x6_mass~0.05_g2~1.0_mu~0.5."""
    lattice = "x".join(str(model[key]) for key in ("nt", "nx") if key in model)
    rest = (f"{key}~{value}" for key, value in _model(model).items() if key not in ("kind", "nt", "nx"))
    return label_of(*filter(None, (model["kind"], lattice, *rest)))


def _chains(stage: str, weight: Recipe, point: Point, direct: bool) -> Recipe:
    parameters = weight.parameters | {"sweeps": point.sweeps, "thermalisation": point.thermalisation}
    return Recipe(stage, weight.label, parameters, _sources("ensemble", point, subtraction=direct), (weight,))


def _model(model: dict[str, Any]) -> dict[str, Any]:
    """A user's file counts as code, not as a parameter: moving it changes nothing, and editing it keeps the seed."""
    return {key: value for key, value in model.items() if key not in ("file", "source_digest")}


def _contour_label(point: Point) -> str:
    return _kind_label(point.contour, ("time",))


def _method_label(point: Point) -> str:
    subtraction = [_kind_label(point.subtraction, ("depth", "care"))] if point.subtraction else []
    return label_of(_contour_label(point), *subtraction)


def _kind_label(spec: dict[str, Any], keys: tuple[str, ...]) -> str:
    return label_of(spec["kind"], *(f"{key}~{spec[key]}" for key in keys if key in spec))


def _model_code(point: Point) -> tuple[str, ...]:
    if "file" in point.model:
        return ("signsub.models.base",)
    return (kinds.MODELS[point.model["kind"]].implementation,)


def _sources(stage: str, point: Point, subtraction: bool) -> Sources:
    """Return a stage's own code, with that of the kinds that it builds for this point."""
    targets = [f"{_STAGES}.{stage}", *_model_code(point), kinds.CONTOURS[point.contour["kind"]].implementation]
    kind = point.subtraction["kind"] if subtraction and point.subtraction else None
    targets += [kinds.SUBTRACTIONS[kind].implementation] if kind else []
    # Models import their exact solutions, but only the subtraction that needs Z asks for them.
    without = () if kind == "exact" else ("signsub.exact",)
    return sources_of(tuple(targets), point.model.get("file"), without)
