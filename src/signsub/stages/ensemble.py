"""The stage that samples: an ensemble to measure on, or a pool to train on."""

from signsub.models.base import Model
from signsub.sampling.stream import Stream
from signsub.stages.build import subtraction_of, weight_of
from signsub.stages.order import Arrays, MakeBlock, Step
from signsub.stages.seeds import seed_of


def sample(step: Step, model: Model, contour: Arrays | None = None, training: Arrays | None = None) -> MakeBlock:
    """Return the function that draws a block. It holds the sampler's tuning, and any variables as `angles`."""
    point = step.point
    bare = weight_of(point, model, contour)
    subtraction = subtraction_of(point, bare, training) if step.subtraction else None
    sampler = bare.sampler() if subtraction is None else subtraction.careful_sampler()

    def make_block(stream: int, index: int, before: Arrays | None) -> Arrays:
        chains = Stream(sampler, seed_of(step.seed, stream), point.sweeps, point.thermalisation)
        last = {name: array[-1] for name, array in (before or {}).items()}
        sampler.restore_tuning(last)
        samples = chains.block(index, last.get("angles"))
        tuning = {name: value.numpy()[None] for name, value in sampler.saved_tuning().items()}
        return {"angles": samples} | tuning

    return make_block
