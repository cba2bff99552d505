"""The stage that trains a contour."""

import time

from signsub.study.build import training_options
from signsub.study.jobs import CachedJob
from signsub.study.stages.modules import contour_of
from signsub.study.stages.trainer import train
from signsub.training import contour_trainer


def run(job: CachedJob) -> None:
    """Store the weights of the job's contour."""
    contour = contour_of(job)
    began = time.process_time()
    trainer = contour_trainer(contour, job.recipe.seed, **training_options(job.point.contour))
    train(job, trainer, contour, spent=time.process_time() - began)
