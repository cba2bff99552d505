"""A job's contour and subtraction, with the weights that earlier jobs learned, and what those jobs cost."""

from typing import Any

import numpy as np
import torch

from signsub.study import store
from signsub.study.build import build_contour, build_model, build_subtraction
from signsub.study.jobs import CachedJob, seed_of


def contour_of(job: CachedJob) -> Any:
    """Return the job's contour."""
    point = job.point
    contour = build_contour(point.contour, build_model(point.model), seed_of("contour", point.seed, point.contour))
    return with_weights(contour, job.after.get("contour"))


def subtraction_of(job: CachedJob, model: Any) -> Any:
    """Return the job's subtraction, or None."""
    point = job.point
    subtraction = build_subtraction(point.subtraction, model, seed_of("subtraction", point.seed, point.subtraction))
    return with_weights(subtraction, job.after.get("training"))


def with_weights(module: Any, source: CachedJob | None) -> Any:
    """Return `module`, holding the weights that `source` stored if there is a source."""
    if source is not None:
        _, arrays = store.read(source.path)
        module.load_state_dict({name: torch.from_numpy(array) for name, array in arrays.items()})
    return module


def weights_of(module: Any) -> dict[str, np.ndarray]:
    """Return a module's weights as arrays."""
    return {name: tensor.detach().numpy() for name, tensor in module.state_dict().items()}


def seconds_of(source: CachedJob | None) -> float:
    """Return the CPU time behind a trained module: zero if nothing was trained."""
    return 0.0 if source is None else store.read_header(source.path).notes["seconds"]
