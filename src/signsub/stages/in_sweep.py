"""The stages of a row that was measured while it was sampled. They read numbers, and never a configuration."""

import numpy as np

from signsub.blocks import blocks_needed
from signsub.errors import NotFiniteError
from signsub.models.base import Model
from signsub.series_names import SWEPT, TERMS
from signsub.stages.order import Arrays, MakeBlock, Series, Step
from signsub.training.swept_terms import SweptTermsTrainer
from signsub.training.trainer import Trainer


def fit_terms(step: Step, model: Model, pool: Series) -> Trainer:
    """Return the trainer of `linear`."""
    assert step.subtraction is not None
    blocks = [_swept(pool.block(0, index)) for index in range(blocks_needed(step.subtraction["pool"], 1))]
    series = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    return SweptTermsTrainer(series, step.seed)


def read_out(step: Step, model: Model, ensemble: Series, training: Arrays | None = None) -> MakeBlock:
    """Return the function that gives a block's measurements."""
    return lambda stream, index, before: series_from(_swept(ensemble.block(stream, index)), training)


def series_from(swept: Arrays, coefficients: Arrays | None) -> Arrays:
    """Return a measurement's series from a sampler's, with any terms added.

    These terms only lower the noise of the sweep's means. So the `modulus` is left alone, and the phase is W's own.
    """
    series = {name: values for name, values in swept.items() if name != TERMS}
    if coefficients is not None:
        series |= {name: swept[name] + swept[TERMS] @ own for name, own in coefficients.items()}
    series["change"] = series["weight"] - swept["weight"]
    for name, values in series.items():
        if not np.isfinite(values).all():
            raise NotFiniteError(f"the {name} of a sample")
    return series


def _swept(block: Arrays) -> Arrays:
    return {name.removeprefix(SWEPT): values for name, values in block.items() if name.startswith(SWEPT)}
