"""Driving any trainer to its end, through checkpoints."""

import time
from pathlib import Path
from typing import Any

from signsub.errors import TrainingDivergedError
from signsub.study import store
from signsub.study.checkpoints import Checkpoints, checkpoints_of
from signsub.study.jobs import CachedJob
from signsub.study.progress import Progress
from signsub.study.stages.modules import weights_of


def train(job: CachedJob, trainer: Any, module: Any, spent: float) -> None:
    """Train `module` and store its weights, adding `spent` CPU seconds of preparation to their cost."""
    with checkpoints_of(job.recipe) as checkpoints:
        try:
            seconds = _finish(job, trainer, checkpoints)
        except TrainingDivergedError as error:
            cause = f"{job.stage} {job.recipe.label}: {error}"
            store.write(job.path, job.header(diverged=cause))
        else:
            store.write(job.path, job.header(seconds=spent + seconds, steps=trainer.done), weights_of(module))


def _finish(job: CachedJob, trainer: Any, checkpoints: Checkpoints) -> float:
    """Make the remaining steps, and return the CPU time of all steps, those of earlier runs included."""
    path = checkpoints.folder / "trainer.h5"
    seconds = _resume(trainer, path)
    progress = Progress(f"{job.stage} {job.recipe.label}", trainer.steps, "step", trainer.done)
    while trainer.done < trainer.steps:
        began = time.process_time()
        cost = trainer.step()
        seconds += time.process_time() - began
        if checkpoints.due():
            store.write(path, job.header(seconds=seconds), trainer.state())
        progress.show(trainer.done, f"cost {cost:.4g}")
    return seconds


def _resume(trainer: Any, path: Path) -> float:
    if not path.exists():
        return 0.0
    header, state = store.read(path)
    trainer.restore(state)
    return header.notes["seconds"]
