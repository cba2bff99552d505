"""The stage that evaluates the weight and the observables on each sample."""

from signsub.measurement.per_sample import measure
from signsub.models.base import Model
from signsub.stages.build import contour_of, subtraction_of
from signsub.stages.order import Arrays, MakeBlock, Series, Step


def measure_samples(
    step: Step, model: Model, ensemble: Series, contour: Arrays | None = None, training: Arrays | None = None
) -> MakeBlock:
    """Return the function that measures a block of the ensemble."""
    point = step.point
    deformed = contour_of(point, model, contour)
    subtraction = subtraction_of(point, deformed, training)
    options = point.sampling == "direct", point.estimator, point.measure

    def measured(stream: int, index: int, last: Arrays | None) -> Arrays:
        return measure(deformed, subtraction, ensemble.block(stream, index)["angles"], *options)

    return measured
