"""The stages of a row that was measured while it was sampled. They need no second pass over its samples."""

from typing import TYPE_CHECKING, cast

import numpy as np

from signsub.blocks import WALKERS, blocks_needed
from signsub.measurement.per_sample import require_finite_series
from signsub.models.base import Model
from signsub.named_arrays import joined
from signsub.series_names import SWEPT, TERMS
from signsub.stages.order import Arrays, MakeBlock, Series, Step
from signsub.training.swept_terms import SweptTermsTrainer
from signsub.training.trainer import Trainer
from signsub.weights.base import Weight

if TYPE_CHECKING:
    from signsub.weights.hirsch_sweeps import MeasuringFlips


def fit_terms(step: Step, model: Model, pool: Series) -> Trainer:
    """Return the trainer of `linear`."""
    assert step.subtraction is not None
    blocks = [pool.block(0, index, SWEPT) for index in range(blocks_needed(step.subtraction["pool"], 1))]
    return SweptTermsTrainer(joined(blocks), step.seed)


def read_out(step: Step, model: Model, ensemble: Series, training: Arrays | None = None) -> MakeBlock:
    """Return the function that gives a block's measurements."""
    return lambda stream, index, before: series_from(ensemble.block(stream, index, SWEPT), training)


def measure_with_terms(bare: Weight, coefficients: Arrays, block: np.ndarray) -> Arrays:
    """Return the series of one step's stored configurations, from a sweep that changes nothing."""
    [stored] = block
    sampler = cast("MeasuringFlips", bare.measuring_sampler(with_terms=True))
    batches = bare.variables.restore(stored).split(WALKERS)  # a sweep holds several matrices for each
    swept = joined([sampler.measure_in_place(batch) for batch in batches])
    return series_from({name: values[None] for name, values in swept.items()}, coefficients)


def series_from(swept: Arrays, coefficients: Arrays | None) -> Arrays:
    """Return a measurement's series from a sampler's, with any terms added.

    These terms only lower the noise of the sweep's means. So the `modulus` is left alone, and the phase is W's own.
    """
    series = {name: values for name, values in swept.items() if name != TERMS}
    if coefficients is not None:
        series |= {name: swept[name] + swept[TERMS] @ own for name, own in coefficients.items()}
    series["change"] = series["weight"] - swept["weight"]
    require_finite_series(series)
    return series
