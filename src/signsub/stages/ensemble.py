"""The stage that samples: an ensemble to measure on, or a pool to train on."""

from signsub.models.base import Model
from signsub.sampling.stream import Stream
from signsub.series_names import SWEPT
from signsub.stages.build import subtraction_of, weight_of
from signsub.stages.order import Arrays, MakeBlock, Step
from signsub.stages.seeds import seed_of


def sample(step: Step, model: Model, contour: Arrays | None = None, training: Arrays | None = None) -> MakeBlock:
    """Return the function that draws a block: any variables as `angles`, and the sampler's tuning and measurements."""
    point = step.point
    bare = weight_of(point, model, contour)
    subtraction = subtraction_of(point, bare, training) if step.subtraction else None
    if subtraction is not None:
        sampler = subtraction.careful_sampler()
    elif step.stage == "pool" and not point.in_sweep:
        sampler = bare.sampler()
    else:  # whichever row has asked for this ensemble, a plain one may share it
        sampler = bare.measuring_sampler(with_terms="terms" in step.parameters)

    def make_block(stream: int, index: int, before: Arrays | None) -> Arrays:
        chains = Stream(sampler, seed_of(step.seed, stream), point.sweeps, point.thermalisation)
        last = {name: array[-1] for name, array in (before or {}).items()}
        sampler.restore_tuning(last)
        samples, measured = chains.measured_block(index, last.get("angles"))
        tuning = {name: value.numpy()[None] for name, value in sampler.saved_tuning().items()}
        return {"angles": samples} | tuning | {SWEPT + name: values for name, values in measured.items()}

    return make_block
