"""The stages of one point, one after another, with nothing stored."""

import dataclasses
from typing import Any

import numpy as np
from tqdm import trange

from signsub.blocks import blocks_needed
from signsub.config.grid import Point
from signsub.measurement.analysis import Analysis
from signsub.models.base import Model
from signsub.stages.exact import solve
from signsub.stages.order import IN_BLOCKS, TRAINED, Arrays, MakeBlock, Step, last_step
from signsub.training.trainer import Trainer


def analyse_point(point: Point, model: Model) -> Analysis:
    """Run all that the point needs; `model` is the object that `point.model` describes."""
    results: dict[str, Any] = {}

    def result_of(step: Step, **extras: Any) -> Any:
        if step.key not in results:
            # A warm start may be on another lattice, or at another μ.
            changes = {key: value for key, value in step.point.model.items() if value != point.model.get(key)}
            own = dataclasses.replace(model, **changes) if changes else model  # type: ignore[type-var]
            result = step.run(own, **{role: result_of(earlier) for role, earlier in step.after.items()}, **extras)
            if step.stage in TRAINED:
                result = _trained(result, step.stage)
            results[step.key] = _OnDemand(result, step.point) if step.stage in IN_BLOCKS else result
        return results[step.key]

    return result_of(last_step(point), exact=solve(model))


def _trained(trainer: Trainer, stage: str) -> Arrays:
    for _ in (bar := trange(trainer.steps, desc=stage, leave=False, disable=None)):
        trainer.step()
        bar.set_postfix_str(f"phase {trainer.curve.present:.3f}", refresh=False)
    return trainer.weights()


@dataclasses.dataclass
class _OnDemand:
    """A series whose blocks are made as they are read, so that no ensemble is ever held whole."""

    make: MakeBlock
    point: Point
    last: Arrays | None = None

    def block(self, stream: int, index: int) -> Arrays:
        self.last = self.make(stream, index, self.last if index else None)
        return self.last

    def whole(self, stream: int) -> Arrays:
        count = blocks_needed(self.point.samples, self.point.streams)
        blocks = [
            self.block(stream, index) for index in trange(count, desc=f"stream {stream}", leave=False, disable=None)
        ]
        return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
