"""The stages of one point, one after another, with nothing stored."""

import dataclasses
import logging
from typing import Any

from tqdm import trange

from signsub.blocks import blocks_needed
from signsub.config.grid import Point
from signsub.kinds.base import parameters_of
from signsub.measurement.analysis import Analysis
from signsub.models.base import Model, with_changes
from signsub.named_arrays import joined, with_prefix
from signsub.stages.build import at_filling, run_step
from signsub.stages.exact import solve
from signsub.stages.order import IN_BLOCKS, TRAINED, TRAINED_PARTS, Arrays, MakeBlock, Step, end_of, last_step
from signsub.training.trainer import Trainer

_log = logging.getLogger(__name__)


def analyse_point(point: Point, model: Model) -> tuple[Analysis, dict[str, Arrays]]:
    """Run all that the point needs; `model` is the object that `point.model` describes.

    Return the analysis, and the weights of the `contour` and the `subtraction` if they were trained.
    """
    results: dict[str, Any] = {}

    def result_of(step: Step, **extras: Any) -> Any:
        if step.key in results:
            return results[step.key]
        # A warm start may be on another lattice, or at another μ.
        parameters = parameters_of(step.point.model)
        changes = {key: value for key, value in parameters.items() if value != point.model.get(key)}
        inputs = {role: result_of(earlier) for role, earlier in step.after.items()}
        result = run_step(step, with_changes(model, **changes) if changes else model, **inputs, **extras)
        if step.stage in TRAINED:
            result = _trained(result, step.stage)
        elif step.stage in IN_BLOCKS:
            result = _OnDemand(result, step.point)
        results[step.key] = result
        return result

    last = last_step(point)
    search = result_of(last.after["filling"]) if point.seeks_filling else None
    analysis = result_of(last, exact=solve(at_filling(model, search)), search=search)
    if analysis.warning:
        _log.warning("signsub: %s.", analysis.warning)
    inputs = last.after["measurement"].after
    return analysis, {part: result_of(inputs[stage]) for part, stage in TRAINED_PARTS.items() if stage in inputs}


def _trained(trainer: Trainer, stage: str) -> Arrays:
    bar = trange(trainer.steps, desc=stage, leave=False, disable=None)
    for _ in bar:
        trainer.step()
        bar.set_postfix_str(trainer.progress, refresh=False)
    if warning := trainer.warning():
        _log.warning("signsub: %s", warning)
    return trainer.weights()


@dataclasses.dataclass
class _OnDemand:
    """A series whose blocks are made as they are read, so that no ensemble is ever held whole."""

    make: MakeBlock
    point: Point
    last: Arrays | None = None

    def block(self, stream: int, index: int, prefix: str = "") -> Arrays:
        block = self.make(stream, index, self.last if index else None)
        self.last = end_of(block)
        return with_prefix(prefix, block)

    def whole(self, stream: int) -> Arrays:
        count = blocks_needed(self.point.samples, self.point.streams)
        indices = trange(count, desc=f"stream {stream}", leave=False, disable=None)
        return joined([self.block(stream, index) for index in indices])
