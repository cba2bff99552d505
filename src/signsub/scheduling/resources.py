"""Rough costs of jobs, from those that the kinds state. They order the jobs and size a cluster's requests."""

from signsub.blocks import WALKERS
from signsub.kinds.combining import weight_kind
from signsub.kinds.contours import of_contour
from signsub.kinds.subtractions import of_subtraction
from signsub.stages.order import Step

START_UP_SECONDS = 0.15
_LIBRARIES_MB = 1200.0
_JETS_A_NUDGED_SWEEP = 6  # a weight with narrow peaks is sampled with further small steps


def seconds(step: Step, samples: int) -> float:
    """Guess the CPU time of a job on `samples` samples."""
    point = step.point
    if step.stage == "contour":
        return of_contour(point.contour).training_seconds(point.contour, _sample_seconds(step))
    if step.stage == "training":
        return of_subtraction(step.subtraction).training_seconds(step.subtraction or {}, _sample_seconds(step))
    if step.stage in ("pool", "ensemble"):
        sweeps = samples * point.sweeps + WALKERS * point.thermalisation
        return sweeps * _sweep_seconds(step)
    if step.stage == "measurement":
        return samples * _sample_seconds(step)
    return 0.2 + 1e-5 * samples


def memory_mb(step: Step) -> float:
    """Guess the peak memory of a job."""
    point = step.point
    weight = weight_kind(point.model, point.contour)
    if step.stage == "analysis":
        return _LIBRARIES_MB + (100 * point.samples + weight.solving_bytes()) / 1e6
    held = weight.working_bytes()
    spec = step.subtraction or {}
    if step.stage == "training" and "pool" in spec:
        held += weight.training_bytes(spec["pool"], spec.get("batch", 0), of_subtraction(spec).bytes_a_pair(spec))
    return _LIBRARIES_MB + held / 1e6


def _sample_seconds(step: Step) -> float:
    """Guess the time of one sample's action, and of the subtraction if the step has one."""
    point = step.point
    weight = weight_kind(point.model, point.contour)
    bare = of_contour(point.contour).jet_seconds(weight)
    if step.subtraction is None:
        return bare
    network = of_subtraction(step.subtraction).network_seconds(step.subtraction, weight.sites)
    return 2 * bare + weight.terms_seconds() + network


def _sweep_seconds(step: Step) -> float:
    point = step.point
    bare = of_contour(point.contour).sweep_seconds(weight_kind(point.model, point.contour))
    if step.subtraction is None:
        return bare
    is_nudged = of_subtraction(step.subtraction).uses_raw_gradient(step.subtraction)
    return bare + (_JETS_A_NUDGED_SWEEP if is_nudged else 1) * _sample_seconds(step)
