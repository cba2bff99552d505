"""The stage that trains a subtraction."""

import time

import numpy as np

from signsub.study import series, store
from signsub.study.build import training_options
from signsub.study.jobs import CachedJob
from signsub.study.stages.modules import contour_of, seconds_of, subtraction_of, with_weights
from signsub.study.stages.trainer import train
from signsub.training import subtraction_trainer


def run(job: CachedJob) -> None:
    """Store the weights of the job's subtraction."""
    spec = job.point.subtraction
    assert spec is not None
    contour = contour_of(job)
    subtraction = with_weights(subtraction_of(job, contour.model), job.after.get("warm_start"))
    pool = _pool(job.after["pool"], spec["pool"]) if "pool" in job.after else None
    began = time.process_time()
    trainer = subtraction_trainer(contour, subtraction, job.recipe.seed, pool, **training_options(spec))
    train(job, trainer, subtraction, spent=time.process_time() - began + _inherited_seconds(job))


def _pool(source: CachedJob, samples: int) -> np.ndarray:
    with store.reading(source.path) as stored:
        angles = stored.arrays["stream0/angles"][()]
    return angles.reshape(-1, angles.shape[-1])[:samples]


def _inherited_seconds(job: CachedJob) -> float:
    """Return the cost of the pool and of the warm start, with the latter's contour if it has another."""
    seconds = series.seconds_of(job.after["pool"].path) if "pool" in job.after else 0.0
    if source := job.after.get("warm_start"):
        contour = source.after.get("contour")
        seconds += seconds_of(source) + (0.0 if contour is job.after.get("contour") else seconds_of(contour))
    return seconds
