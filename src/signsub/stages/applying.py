"""A finished row's method, on configurations that it has never seen."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from signsub.config.grid import Point
from signsub.measurement.per_sample import measure
from signsub.models.base import Model
from signsub.named_arrays import joined
from signsub.stages.build import set_to_measure, subtraction_of, weight_of
from signsub.stages.in_sweep import measure_with_terms
from signsub.stages.order import Arrays
from signsub.stored.samples import Samples
from signsub.stored.source import read_source
from signsub.weights.base import Weight

_OF_QUENCHED_Z = ("log_root_ratio", "log_bridge")


def apply_point(point: Point, model: Model, trained: Mapping[str, Arrays], configurations: Any) -> Arrays:
    """Return the series of exactly these configurations. `trained` has the weights of each part of the method."""
    model = set_to_measure(model, point.measure, point.observables, point.density_form)
    bare = weight_of(point, model, trained.get("contour"))
    series_of = _measurer(point, bare, trained)
    samples = Samples(read_source(configurations, Path()), bare.variables)
    series = joined([series_of(stored[None]) for _, stored in samples.pieces(samples.count)], axis=1)
    return {name: values[0] for name, values in series.items() if name not in _OF_QUENCHED_Z}


def _measurer(point: Point, bare: Weight, trained: Mapping[str, Arrays]) -> Callable[[np.ndarray], Arrays]:
    """Return what gives a block's series, with the terms that the row was trained for."""
    if point.in_sweep and point.subtraction:
        return partial(measure_with_terms, bare, trained["subtraction"])
    subtraction = subtraction_of(point, bare, trained.get("subtraction"))
    is_direct = point.sampling == "direct"
    return partial(measure, bare, subtraction, direct=is_direct, estimator=point.estimator, may_flip=False)
