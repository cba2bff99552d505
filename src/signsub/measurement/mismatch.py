"""The verdict on whether a user's samples follow the action. `stages.action_check` says what its series are."""

import math
from typing import NamedTuple

import numpy as np
import pyerrors as pe

from signsub.measurement.chains import Chains, estimate
from signsub.models.base import Model
from signsub.series_names import DRIFT, MOVED, REORDERED, RESPONSE, WHOLE_ACTION

LARGEST_IN_ERRORS = 4.0
ROUNDING = 1e-6  # of an action
LIKELY_SHARE = 0.8  # of the worst test's significance, that makes a parameter a likely cause
MOST_CAUSES = 3
LARGEST_DRIFT = 1.5  # in units of its spread; up to here it is about linear in the mistake
_USUAL_CAUSES = (
    "a coupling or its convention, the number of flavours, the order of the `axes`, the field's normalisation, "
    "the boundary conditions, and a chain that is not yet thermalised"
)


class Verdict(NamedTuple):
    """By how many errors the worst test is off, and a message if that is too many."""

    in_errors: float
    message: str


def judge_action(chains: Chains, model: Model) -> Verdict:
    """Return the verdict on a user's ensemble."""
    drifts = {name: abs(_in_errors(values)) for name, values in _series(chains, DRIFT).items()}
    # These two can only fail to one side.
    reorderings = {name: -_in_errors(values) for name, values in _series(chains, REORDERED).items()}
    stillness = -_in_errors(_series(chains, MOVED)[""])
    worst = max(*drifts.values(), *reorderings.values(), stillness)
    if worst <= LARGEST_IN_ERRORS:
        return Verdict(worst, "")

    better_orders = [name for name, errors in reorderings.items() if errors > LARGEST_IN_ERRORS]
    likely = sorted((name for name in drifts if drifts[name] > LIKELY_SHARE * worst), key=lambda name: -drifts[name])
    estimates = list(filter(None, (_estimated(chains, model, name) for name in likely[:MOST_CAUSES])))
    if better_orders:
        lowest = min(better_orders, key=lambda name: _series(chains, REORDERED)[name].mean())
        hint = f"They fit it better with {lowest}."
    elif stillness > LARGEST_IN_ERRORS:
        hint = "They lie far from its typical ones, or else our sampler is stuck on it: it hardly moves them."
    elif estimates:
        hint = f"They look more like {', or '.join(estimates)}."
    else:
        hint = "They lie far from its typical ones."
    start = f"the ensemble's samples do not follow this action, by {worst:.3g} errors."
    return Verdict(worst, f"{start} {hint} The usual causes are {_USUAL_CAUSES}")


def _series(chains: Chains, start: str) -> dict[str, np.ndarray]:
    """Return the series whose names start so, on those samples that were tried."""
    found = {name.removeprefix(start): chains.series(name) for name in chains.names if name.startswith(start)}
    return {name: values[np.isfinite(values)] for name, values in found.items()}


def _in_errors(values: np.ndarray) -> float:
    """Return the mean over its error, which is no smaller than what one sample adds."""
    if len(values) < 5:  # the fewest that pyerrors takes
        return 0.0
    mean, error = estimate(pe.Obs([values], ["chain"]))
    return mean / max(error, math.sqrt(np.mean(values**2)) / len(values), ROUNDING / len(values) ** 0.5)


def _estimated(chains: Chains, model: Model, name: str) -> str:
    """Return words for the value that would explain a suspect's drift; none if that is too large to tell."""
    drift = _series(chains, DRIFT)[name].mean()
    half_variance = _series(chains, RESPONSE)[name].mean() - drift**2 / 2
    # The action of true samples spreads by about √V. That of a far-off field spreads more, which hides its drift.
    is_near = abs(_series(chains, DRIFT)[WHOLE_ACTION].mean()) < LARGEST_DRIFT * math.sqrt(model.size)
    if not (is_near and drift**2 < LARGEST_DRIFT**2 * 2 * half_variance):
        return ""
    change = drift / half_variance
    if name == WHOLE_ACTION:
        return f"{1 + change:.3g} times the action"
    value = getattr(model, name)
    return f"{name} ≈ {value + change:.3g} in place of {value:g}"
