"""The stage that reduces a point's measurements to averages with errors."""

import math
from dataclasses import replace
from typing import Any

from signsub.config.columns import FILLING_SEARCH
from signsub.exact.result import Exact
from signsub.kinds.combining import weight_kind
from signsub.measurement.analysis import Analysis, analyse
from signsub.models.base import Model, spec_of
from signsub.stages.order import Arrays, Series, Step

MISSED_IN_ERRORS = 4.0
ROUNDING_OF_MU = 1e-5  # what that may do to the density


def average(step: Step, model: Model, measurement: Series, exact: Exact | None, search: Arrays | None) -> Analysis:
    """Return the point's columns, tables and observables. `search` is the result of any stage `filling`."""
    point = step.point
    streams = [measurement.whole(stream) for stream in range(point.streams)]
    judges_tails = weight_kind(spec_of(model), point.contour).judges_tails
    analysis = analyse(streams, point.samples, model, exact, judges_tails)
    return analysis if search is None else _held_against(search, analysis)


def _held_against(search: Arrays, analysis: Analysis) -> Analysis:
    """Add the μ that was found. If the density is far from the filling, the search or the row has not converged."""
    columns: dict[str, Any] = analysis.columns | {
        "mu": search["mu"].item(),
        FILLING_SEARCH: search["density_err"].item(),
    }
    wanted = search["filling"].item()
    error = math.hypot(columns["density_err"], columns[FILLING_SEARCH])
    if columns["status"] == "ok" and abs(columns["density"] - wanted) > MISSED_IN_ERRORS * error + ROUNDING_OF_MU:
        columns["status"] = "unconverged"
        warning = f"the density {columns['density']:.5f} misses the filling {wanted:g}; raise samples or thermalisation"
        return replace(analysis, columns=columns, warning=warning)
    return replace(analysis, columns=columns)
