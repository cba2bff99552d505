"""The stage that reduces a point's measurements to averages with errors."""

from signsub import kinds
from signsub.exact.result import Exact
from signsub.measurement.analysis import Analysis, analyse
from signsub.models.base import Model
from signsub.stages.order import Series, Step


def average(step: Step, model: Model, measurement: Series, exact: Exact | None) -> Analysis:
    """Return the point's columns, histogram and observables."""
    streams = [measurement.whole(stream) for stream in range(step.point.streams)]
    # Flips reach cold lattices, where rare samples carry all that sets the density off its plateau.
    by_flips = kinds.of_contour(step.point.contour).binary_links or model.slice_solver is not None
    return analyse(streams, step.point.samples, model, exact, judge_tails=by_flips)
