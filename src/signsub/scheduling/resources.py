"""Rough costs of jobs, to start long ones first and to ask a cluster for enough. They never change a result."""

from signsub import kinds
from signsub.blocks import BLOCK, WALKERS
from signsub.config.grid import Point
from signsub.graphs import count_sites
from signsub.kinds import Spec
from signsub.options import values
from signsub.stages.order import Step

START_UP_SECONDS = 0.15
_BASE_MB = 1200.0
_BINARY_SPEEDUP = 6


def seconds(step: Step, samples: int) -> float:
    """Guess the CPU time of a job on `samples` samples."""
    point, weight = step.point, _weight_seconds(step.point, step.subtraction)
    if step.stage in ("contour", "training"):
        spec = step.subtraction or point.contour
        steps = spec.get("steps", 200 + 270 * spec["care"] if "care" in spec else 30)
        passes = 1.5 if spec.get("training", "pool") == "pool" else 3  # the paper's training samples as it goes
        return steps * (2e-3 + passes * spec.get("batch", 128) * weight)
    if step.stage in ("pool", "ensemble"):
        sweep = _sweep_seconds(point) + (_weights_a_sweep(step.subtraction) * weight if step.subtraction else 0)
        return sweep * (samples * point.sweeps + WALKERS * point.thermalisation)
    return samples * weight if step.stage == "measurement" else 0.2 + 1e-5 * samples


def memory_mb(step: Step) -> float:
    """Guess the peak memory of a job: the libraries, and a block's matrices."""
    point, spec, sites = step.point, step.subtraction or {}, _sites(step.point)
    if (graph := _graph_sites(point)) and step.stage != "analysis":  # a block and each ρ; a pool, a window and layers
        training = 700 + sites * graph * spec["pool"] / 1e6 if step.stage == "training" else 0
        return _BASE_MB + training + sites * graph * (24 * BLOCK * WALKERS + 16 * graph) / 1e6
    if step.stage == "analysis":  # it may have to solve the model exactly
        return _BASE_MB + 1e-4 * point.samples + (2000 if 8 <= sites // point.model.get("nt", 1) <= 10 else 0)
    if _on_binary(point):  # each walker's inverse, a window of features, and a pool of one byte a link
        return _BASE_MB + 800 + (64 * sites**2 + 8 * sites * spec.get("pool", 0)) / 1e6
    held = 16 * 4 * BLOCK * WALKERS * sites**2
    if step.stage == "training" and "pool" in spec:  # the pool, and two windows of 64 batches of its jets
        links = sites * max(len(values.extents_in(point.model)), 2)
        jet = 200 * links + (8 * links**2 if spec.get("gradient_inputs") else 0)
        held += 8 * links * spec["pool"] + 2 * 64 * spec.get("batch", 0) * jet
        held += 2000 * spec["batch"] * links**2 if kinds.is_own(spec) else 0  # a copy of each sample for each link
    return _BASE_MB + held / 1e6


def _sites(point: Point) -> int:
    return values.sites(point.model)


def _graph_sites(point: Point) -> int:
    """Return how many sites the Hubbard model has, or 0 for any other."""
    return count_sites(point.model["graph"]) if kinds.of_model(point.model).hirsch_field else 0


def _on_binary(point: Point) -> bool:
    """A user's fermions take the general solver there too."""
    return kinds.of_contour(point.contour).binary_links and not kinds.is_own(point.model)


def _sweep_seconds(point: Point) -> float:
    sites = _sites(point)
    if _graph_sites(point):
        return _weight_seconds(point, None)
    if kinds.is_own(point.model) or _has_dense_jacobian(point):
        return 2 * sites * _weight_seconds(point, None)
    return (2e-5 + 1e-8 * sites**2 + 1e-10 * sites**3) / (_BINARY_SPEEDUP if _on_binary(point) else 1)


def _weights_a_sweep(subtraction: Spec) -> int:
    """A weight with narrow peaks is sampled with further small steps."""
    return 6 if kinds.of_subtraction(subtraction).uses_raw_gradient(subtraction) else 1


def _has_dense_jacobian(point: Point) -> bool:
    """A user's contour may have one."""
    return kinds.of_contour(point.contour).dense_jacobian or kinds.is_own(point.contour)


def _weight_seconds(point: Point, subtraction: Spec | None) -> float:
    sites = _sites(point)
    if graph := _graph_sites(point):
        bare = point.model["nt"] * (1e-6 + 1e-8 * graph**2 + 5e-10 * graph**3)
        return bare if subtraction is None else 2 * bare + 3e-7 * point.model["nt"] * graph
    bare = (1e-5 + 6e-7 * sites + 3e-11 * sites**3 / (_BINARY_SPEEDUP if _on_binary(point) else 1)) * (
        10 if _has_dense_jacobian(point) else 1
    )
    if subtraction and kinds.is_own(subtraction):
        return 2 * bare + 2e-6 * sites**2
    return bare if subtraction is None else 2 * bare + 1e-9 * sites**3 * subtraction.get("depth", 0)
