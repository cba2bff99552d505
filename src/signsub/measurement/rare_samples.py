"""What the errors of a subtraction on real fields must allow for samples too rare to be in the run.

Its terms are polynomials, fitted to cancel the noise of typical samples. So much of the noise that is left comes from
rare ones, and the runs that have none of those are the ones whose scatter looks smallest. One run of N samples in three
misses a region of the weight 1/N, so each error gets what one sample from there would add.
"""

from collections.abc import Mapping

import numpy as np
import pyerrors as pe

from signsub.measurement.chains import Chains
from signsub.measurement.diagnostics import LEAST_TAIL_INDEX, tail_index

ROUNDING = 1e-9  # a w that stays this close to 1 is 1


def unseen_errors(chains: Chains, numerators: Mapping[str, str]) -> dict[str, float]:
    """Return that addition for the phase, and for each column that has one of these series as its numerator."""
    of_ratios = {column: _unseen_in_ratio(chains, name) for column, name in numerators.items()}
    return {"phase": _unseen_in_phase(chains), **of_ratios}


def _unseen_in_phase(chains: Chains) -> float:
    """Return the change of the phase by one sample with any sign. The seen ones do not tell how rare those are."""
    changes_weight = np.abs(chains.series("change")).max() > ROUNDING
    return 1 / chains.samples if changes_weight else 0.0


def unseen_error(average: pe.Obs) -> float:
    """Return that addition for any function of the means."""
    return _excess(np.concatenate(list(average.deltas.values()))) / average.N


def _unseen_in_ratio(chains: Chains, numerator: str) -> float:
    weight = chains.series("weight")
    values = chains.series(numerator)
    return _excess(values - values.sum() / weight.sum() * weight) / abs(float(weight.sum()))


def _excess(residuals: np.ndarray) -> float:
    """Return by how much a sample beyond the largest would exceed that, if the tail goes on as a power.

    The scatter already allows for one as large as the largest, so only the excess counts.
    """
    sizes = np.abs(residuals)
    index = tail_index(sizes)
    if np.isnan(index):  # no tail at all
        return 0.0
    return float(sizes.max() / (max(index, LEAST_TAIL_INDEX) - 1))
