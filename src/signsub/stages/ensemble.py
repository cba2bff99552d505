"""The stage that samples: an ensemble to measure on, or a pool to train on."""

from functools import cache

from signsub.models.base import Model
from signsub.sampling.stream import Stream
from signsub.stages.build import contour_of, subtraction_of
from signsub.stages.order import Arrays, MakeBlock, Step
from signsub.stages.seeds import seed_of


def sample(step: Step, model: Model, contour: Arrays | None = None, training: Arrays | None = None) -> MakeBlock:
    """Return the function that draws a block of `angles`."""
    point = step.point
    deformed = contour_of(point, model, contour)
    subtraction = subtraction_of(point, deformed, training) if step.subtraction else None

    @cache
    def chains(stream: int) -> Stream:
        return Stream(deformed, subtraction, seed_of(step.seed, stream), point.sweeps, point.thermalisation)

    return lambda stream, index, last: {"angles": chains(stream).block(index, last["angles"][-1] if last else None)}
