"""A finished row's method, on configurations that it has never seen."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from signsub.config.grid import Point
from signsub.measurement.per_sample import measure
from signsub.models.base import Model
from signsub.stages.build import set_to_measure, subtraction_of, weight_of
from signsub.stages.in_sweep import series_from
from signsub.stages.order import Arrays
from signsub.stored.samples import Samples
from signsub.stored.source import read_source

_OF_QUENCHED_Z = ("log_root_ratio", "log_bridge")


def apply_point(point: Point, model: Model, trained: Mapping[str, Arrays], configurations: Any) -> Arrays:
    """Return the series of exactly these configurations. `trained` has the weights of each part of the method."""
    model = set_to_measure(model, point.measure, point.observables, point.density_form)
    bare = weight_of(point, model, trained.get("contour"))
    is_swept_linear = point.in_sweep and point.subtraction is not None
    subtraction = None if is_swept_linear else subtraction_of(point, bare, trained.get("subtraction"))
    samples = Samples(read_source(configurations, Path()), bare.variables)
    is_direct = point.sampling == "direct"
    pieces = []
    for _, stored in samples.pieces(samples.count):
        if is_swept_linear:
            swept = bare.measuring_sampler(with_terms=True).measure_in_place(bare.variables.restore(stored))
            pieces.append(series_from({name: values[None] for name, values in swept.items()}, trained["subtraction"]))
        else:
            pieces.append(measure(bare, subtraction, stored[None], is_direct, point.estimator, may_flip=False))
    names = [name for name in pieces[0] if name not in _OF_QUENCHED_Z]
    return {name: np.concatenate([piece[name][0] for piece in pieces]) for name in names}
