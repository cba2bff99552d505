"""Driving a trainer to its end, through checkpoints, and storing its weights."""

import logging
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from signsub.cache import store
from signsub.cache.checkpoints import Work
from signsub.cache.layout import TRAINER_CHECKPOINT
from signsub.errors import MissingFileError

if TYPE_CHECKING:
    from signsub.training.trainer import Trainer

_log = logging.getLogger(__name__)


def write_weights(path: Path, header: store.Header, trainer: "Trainer", work: Work) -> None:
    """Train to the end, from the checkpoint if there is one, and write the weights.

    The CPU time of all steps, those before an interruption too, is added to the header's note `seconds`.
    """
    seconds = header.notes["seconds"]
    with work.checkpoints() as checkpoints:
        checkpoint = checkpoints.folder / TRAINER_CHECKPOINT
        with suppress(MissingFileError):
            saved_header, state = store.read(checkpoint)
            trainer.restore(state)
            seconds = saved_header.notes["seconds"]
            _log.info("%s: resuming at step %d of %d", work.name, trainer.done, trainer.steps)
        while trainer.done < trainer.steps:
            began = time.process_time()
            trainer.step()
            seconds += time.process_time() - began
            if checkpoints.due():
                store.write(checkpoint, header.noting(seconds=seconds), trainer.state())
            work.report(trainer.done, trainer.steps, trainer.progress)
        notes = {"seconds": seconds, "steps": trainer.done, "curve": trainer.curve.columns()}
        if warning := trainer.warning():
            notes["warning"] = warning
        store.write(path, header.noting(**notes), trainer.weights())
        checkpoints.discard([checkpoint])
