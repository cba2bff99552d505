"""Rough costs of jobs, to start long ones first and to ask a cluster for enough. They never change a result."""

from typing import Any

from signsub.blocks import BLOCK, WALKERS
from signsub.study.grid import Point

_BASE_MB = 1200.0
_DENSE_CONTOURS = ("neural", "flow")


def sampling_seconds(point: Point, samples: int, direct: bool) -> float:
    """Guess the time to draw `samples` samples."""
    sweep = 2e-5 + 2e-9 * _sites(point.model) ** 3
    if "file" in point.model or point.contour["kind"] in _DENSE_CONTOURS:
        sweep = 2 * _sites(point.model) * _weight_seconds(point, subtracted=False)
    sweep += _weights_a_sweep(point) * _weight_seconds(point, subtracted=True) if direct else 0
    return sweep * (samples * point.sweeps + WALKERS * point.thermalisation)


def measuring_seconds(point: Point, samples: int) -> float:
    """Guess the time to measure `samples` samples."""
    return samples * _weight_seconds(point, subtracted=point.subtraction is not None)


def training_seconds(point: Point, subtracted: bool) -> float:
    """Guess the time to train the subtraction, or else the contour."""
    spec = point.subtraction if subtracted and point.subtraction else point.contour
    steps = spec.get("steps", 100 + 2000 * spec.get("care", 0))
    return steps * (2e-3 + 3 * spec.get("batch", 128) * _weight_seconds(point, subtracted))


def memory_mb(point: Point) -> float:
    """Guess the peak memory: the libraries, and a block's matrices."""
    return _BASE_MB + 16 * 4 * BLOCK * WALKERS * _sites(point.model) ** 2 / 1e6


def training_memory_mb(point: Point) -> float:
    """Guess the peak memory of a training, which holds any pool, and two windows of 64 batches of its jets."""
    spec, sites = point.subtraction or {}, _sites(point.model)
    jet = 400 * sites + (32 * sites**2 if spec.get("gradient_inputs") else 0)
    held = 16 * sites * spec["pool"] + 2 * 64 * spec.get("batch", 0) * jet if "pool" in spec else 0
    return memory_mb(point) + held / 1e6


def analysis_memory_mb(point: Point) -> float:
    """Guess the peak memory of an analysis, which may have to solve the model exactly."""
    return _BASE_MB + 1e-4 * point.samples + (2000 if 8 <= point.model.get("nx", 0) <= 10 else 0)


def _weights_a_sweep(point: Point) -> int:
    """Peaked weights are sampled with further small steps."""
    subtraction = point.subtraction or {}
    return 6 if subtraction.get("kind") == "scaled" or subtraction.get("gradient_inputs") else 1


def _sites(model: dict[str, Any]) -> int:
    return model.get("nt", 1) * model.get("nx", 1)


def _weight_seconds(point: Point, subtracted: bool) -> float:
    sites = _sites(point.model)
    seconds = 2e-6 + 2e-8 * sites**2 + 1e-10 * sites**3
    seconds *= 20 if point.contour["kind"] in _DENSE_CONTOURS else 1
    return seconds * (3 + (point.subtraction or {}).get("depth", 2) if subtracted else 1)
