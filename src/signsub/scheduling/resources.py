"""Rough costs of jobs, to start long ones first and to ask a cluster for enough. They never change a result."""

from signsub.blocks import BLOCK, WALKERS
from signsub.config.grid import Point
from signsub.config.kinds import Spec
from signsub.stages.order import Step

START_UP_SECONDS = 0.15
_BASE_MB = 1200.0
_DENSE_CONTOURS = ("neural", "flow")


def seconds(step: Step, samples: int) -> float:
    """Guess the CPU time of a job on `samples` samples."""
    point, weight = step.point, _weight_seconds(step.point, step.subtraction)
    if step.stage in ("contour", "training"):
        spec = step.subtraction or point.contour
        steps = spec.get("steps", 200 + 270 * spec["care"] if "care" in spec else 30)
        passes = 4 if spec.get("training") == "paper" else 1.5  # the paper's training samples as it goes
        return steps * (2e-3 + passes * spec.get("batch", 128) * weight)
    if step.stage in ("pool", "ensemble"):
        sweep = _sweep_seconds(point) + (_weights_a_sweep(step.subtraction) * weight if step.subtraction else 0)
        return sweep * (samples * point.sweeps + WALKERS * point.thermalisation)
    return samples * weight if step.stage == "measurement" else 0.2 + 1e-5 * samples


def memory_mb(step: Step) -> float:
    """Guess the peak memory of a job: the libraries, and a block's matrices."""
    point, spec, sites = step.point, step.subtraction or {}, _sites(step.point)
    if step.stage == "analysis":  # it may have to solve the model exactly
        return _BASE_MB + 1e-4 * point.samples + (2000 if 8 <= point.model.get("nx", 0) <= 10 else 0)
    held = 16 * 4 * BLOCK * WALKERS * sites**2
    if step.stage == "training" and "pool" in spec:  # the pool, and two windows of 64 batches of its jets
        jet = 400 * sites + (32 * sites**2 if spec.get("gradient_inputs") else 0)
        held += 16 * sites * spec["pool"] + 2 * 64 * spec.get("batch", 0) * jet
    return _BASE_MB + held / 1e6


def _sites(point: Point) -> int:
    return point.model.get("nt", 1) * point.model.get("nx", 1)


def _sweep_seconds(point: Point) -> float:
    sites = _sites(point)
    if "file" in point.model or point.contour["kind"] in _DENSE_CONTOURS:
        return 2 * sites * _weight_seconds(point, None)
    return 2e-5 + 1e-8 * sites**2 + 1e-10 * sites**3


def _weights_a_sweep(subtraction: Spec) -> int:
    """Peaked weights are sampled with further small steps."""
    return 6 if subtraction["kind"] == "scaled" or subtraction.get("gradient_inputs") else 1


def _weight_seconds(point: Point, subtraction: Spec | None) -> float:
    sites = _sites(point)
    bare = (1e-5 + 6e-7 * sites + 3e-11 * sites**3) * (10 if point.contour["kind"] in _DENSE_CONTOURS else 1)
    return bare if subtraction is None else 2 * bare + 1e-9 * sites**3 * subtraction.get("depth", 0)
