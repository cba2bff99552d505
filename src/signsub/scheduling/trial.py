"""Timing a user's own classes on a few samples, since no guess can know what they cost."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np
import torch
from torch import Tensor

from signsub.blocks import WALKERS
from signsub.config.grid import Point
from signsub.jet import ActionJet
from signsub.kinds.base import is_own
from signsub.kinds.combining import weight_kind
from signsub.models.base import Model
from signsub.observable import Observable
from signsub.scheduling.resources import UNTIMED, Timings
from signsub.stages.build import build_model, ready_to_try, subtraction_of, weight_of
from signsub.stages.own_code import own_class
from signsub.subtractions.base import VectorField

_FEW_SAMPLES = 2
_SLOW_SECONDS = 0.02  # a call that takes longer on those is not tried on more
_REPEATS = 3


class Trials:
    """Times each point's own classes, once for each lattice and method."""

    def __init__(self) -> None:
        self._timings: dict[str, Timings] = {}

    def __call__(self, point: Point) -> Timings:
        """Return the point's timings."""
        if not point.own_parts:
            return UNTIMED
        without_couplings = {key: value for key, value in point.model.items() if not isinstance(value, float)}
        key = repr((without_couplings, point.contour, point.subtraction, point.observables))
        if key not in self._timings:
            threads = torch.get_num_threads()
            torch.set_num_threads(1)  # as in a job
            try:
                self._timings[key] = _timed(replace(point, ensemble=None))
            except Exception:  # the job meets the same failure, and reports it
                self._timings[key] = UNTIMED
            finally:
                torch.set_num_threads(threads)
        return self._timings[key]


@torch.no_grad()
def _timed(point: Point) -> Timings:
    """Time only what is the user's: a call of our own code could set off its compiling."""
    model = ready_to_try(build_model(point.model))
    weight = weight_kind(point.model, point.contour)
    timings = UNTIMED
    if is_own(point.model) and not weight.has_known_cost:
        built = replace(weight, sites=model.volume, axes=model.components, components=model.components)
        timings = replace(timings, weight=built, action=_seconds_a_sample(lambda x: model.jet(x + 0j), model))
    if is_own(point.contour):
        contour = weight_of(point, model).contour
        timings = replace(timings, deformation=_seconds_a_sample(contour.deform, model))
    if point.subtraction and is_own(point.subtraction):
        field = cast(VectorField, subtraction_of(point, weight_of(point, model))).field
        timings = replace(timings, network=_seconds_a_sample(lambda x: field(_without_action(x)), model))
    if point.observables:
        measuring = model.measuring([own_class(spec, Observable) for spec in point.observables])

        def observe(x: Tensor) -> None:
            measuring.add_own_observables(_without_action(x), list(measuring.own_observables), with_gradients=False)

        timings = replace(timings, observables=_seconds_a_sample(observe, model))
    return timings


def _without_action(values: Tensor) -> ActionJet:
    return ActionJet(values + 0j, values.new_zeros(len(values)))


def _seconds_a_sample(function: Callable[[Tensor], object], model: Model) -> float:
    """Return a function's CPU time for each sample of a batch, which is as large as a sampler's if that is quick."""
    variables = model.field_variables
    values = variables.values(variables.draw(WALKERS, np.random.default_rng(0)))

    def seconds(samples: int) -> float:
        began = time.process_time()
        function(values[:samples])
        return time.process_time() - began

    on_a_few = min(seconds(_FEW_SAMPLES), seconds(_FEW_SAMPLES))  # a first call may load or compile
    if on_a_few > _SLOW_SECONDS:
        return on_a_few / _FEW_SAMPLES
    return min(seconds(WALKERS) for _ in range(_REPEATS)) / WALKERS
