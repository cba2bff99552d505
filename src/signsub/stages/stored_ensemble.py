"""The stage that takes a user's ensemble in place of sampling one, and holds it against the action."""

import math

import numpy as np

from signsub.blocks import WALKERS, blocks_needed
from signsub.models.base import Model
from signsub.stages.action_check import ActionCheck
from signsub.stages.order import Arrays, MakeBlock, Step
from signsub.stored.folds import stretches
from signsub.stored.samples import Samples


def take_stored(step: Step, model: Model) -> MakeBlock:
    """Return the function that reads a block, with the series of the check. Those are NaN where it skips a sample."""
    point = step.point
    assert point.ensemble is not None
    samples = Samples(point.ensemble, model.field_variables)
    check = ActionCheck(model, step.seed)
    edges = stretches(point.samples)
    steps = math.ceil(edges[1] / blocks_needed(point.samples, 1))  # of a block; the first walker is the longest
    stride = math.ceil(point.samples / check.most_samples)

    def make_block(stream: int, index: int, before: Arrays | None) -> Arrays:
        wanted = edges[:-1] + index * steps + np.arange(steps)[:, None]  # (step, walker)
        numbers = np.minimum(wanted, edges[1:] - 1)  # a walker that has ended repeats its last sample, unmeasured
        walkers = [samples.read(own[0], own[-1] + 1)[own - own[0]] for own in numbers.T]
        block = {"angles": np.stack(walkers, 1)}

        is_tried = (wanted == numbers) & (numbers % stride == 0)
        tried = block["angles"][is_tried] if is_tried.any() else block["angles"][0, :1]  # each block needs the names
        for name, values in check(tried, np.random.default_rng([step.seed, index])).items():
            block[name] = np.full((steps, WALKERS), math.nan)
            block[name][is_tried] = values
        return block

    return make_block
