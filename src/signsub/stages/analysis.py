"""The stage that reduces a point's measurements to averages with errors."""

from signsub.exact.result import Exact
from signsub.kinds.combining import weight_kind
from signsub.measurement.analysis import Analysis, analyse
from signsub.models.base import Model, spec_of
from signsub.stages.order import Series, Step


def average(step: Step, model: Model, measurement: Series, exact: Exact | None) -> Analysis:
    """Return the point's columns, tables and observables."""
    point = step.point
    streams = [measurement.whole(stream) for stream in range(point.streams)]
    judges_tails = weight_kind(spec_of(model), point.contour).judges_tails
    return analyse(streams, point.samples, model, exact, judges_tails)
