"""Whether a row can be trusted."""

import math
from typing import NamedTuple

import numpy as np

from signsub.measurement.chains import Chains
from signsub.measurement.stuck import has_stuck_walker, walkers_disagree

LEAST_OVERLAP = 0.05
LEAST_LENGTH_IN_TAU = 10.0
LEAST_EFFECTIVE_SAMPLES = 50
LEAST_TAIL_INDEX = 1.25  # of an observable; in a short run, sound ones show down to about 1.4


def kish_fraction(weights: np.ndarray) -> float:
    """Return ⟨w⟩²/⟨w²⟩, the share of the samples that count under reweighting by w."""
    largest = np.abs(weights).max()
    if not 0 < largest < math.inf:
        return math.nan
    return float(np.mean(np.abs(weights) / largest) ** 2 / np.mean((weights / largest) ** 2))


def tail_index(weights: np.ndarray) -> float:
    """Return Hill's estimate of α in P(|w| > x) ∝ x^−α, from the largest √N weights. A variance needs α > 2."""
    count = math.isqrt(len(weights))
    threshold, *largest = np.partition(weights, -count - 1)[-count - 1 :]
    excess = np.log(np.array(largest) / threshold).mean() if threshold > 0 else 0.0
    return float(1 / excess) if excess > 1e-6 else math.nan


class Elements(NamedTuple):
    """What `diagnose` needs of a row's arrays."""

    parts: list[str]  # the names of their series
    long_tailed: list[str]  # those of them whose tails tell nothing
    tau_int: float  # the longest of any element


def diagnose(
    chains: Chains, ratios: dict[str, float], has_signal: bool, is_biased: bool, judge_tails: bool, elements: Elements
) -> dict[str, float | str]:
    """Return `tau_int` (the worst of the phase and the `ratios`), `ess`, `overlap`, `tail_index` and `status`.

    With `judge_tails`, an observable with a long tail counts as poor overlap. Arrays count for the status alone.
    """
    weight = chains.series("weight")
    modulus = chains.series("modulus")
    overlap = kish_fraction(modulus)
    tau = chains.tau_int(weight - weight.mean() / modulus.mean() * modulus) if np.any(weight != modulus) else 0.5
    for name, ratio in ratios.items():
        residual = chains.series(name) - ratio * weight
        if residual.std() > 1e-12:
            tau = max(tau, chains.tau_int(residual))
    rest_on_few = (
        _rests_on_few(numerator, weight, judge_tails and name not in elements.long_tailed)
        for name in (*ratios, *elements.parts)
        for numerator in chains.series(name).reshape(-1, len(weight))
    )

    if has_stuck_walker(chains):
        status = "stuck"
    elif not has_signal:
        status = "no_signal"
    elif is_biased:
        status = "biased"
    elif not overlap >= LEAST_OVERLAP or any(rest_on_few):
        status = "poor_overlap"
    elif not chains.length >= LEAST_LENGTH_IN_TAU * max(tau, elements.tau_int) or walkers_disagree(chains):
        status = "unconverged"
    else:
        status = "ok"
    ess = chains.samples * overlap / (2 * tau)
    return {"tau_int": tau, "ess": ess, "overlap": overlap, "tail_index": tail_index(modulus), "status": status}


def _rests_on_few(numerator: np.ndarray, weight: np.ndarray, judge_tails: bool) -> bool:
    """Return whether a handful of samples make up a numerator, or its noise. Its error then means little."""
    if numerator.std() > 1e-12 and kish_fraction(numerator) * len(numerator) < LEAST_EFFECTIVE_SAMPLES:
        return True
    residual = numerator - numerator.mean() / weight.mean() * weight
    return judge_tails and residual.std() > 1e-12 and tail_index(np.abs(residual)) < LEAST_TAIL_INDEX
