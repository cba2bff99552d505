"""The points and the networks that the benchmark times."""

import numpy as np
import torch

from signsub import kinds
from signsub.blocks import blocks_needed
from signsub.contours.base import Contour
from signsub.contours.smile import Smile
from signsub.models.thirring import Thirring
from signsub.sampling.stream import Stream
from signsub.stages.build import build_subtraction, training_options
from signsub.subtractions.base import Subtraction
from signsub.training.choice import subtraction_trainer
from signsub.training.trainer import Trainer

SEED = 1
THERMALISATION = 20
SMILE = (0.2638, -0.07, -0.0067)  # optimised at 6x6; the coefficients do not change a cost


def model(extent: int) -> Thirring:
    """Return the paper's point on a square lattice."""
    return Thirring(nt=extent, nx=extent, mu=0.5).measuring(density_form="bosonic")


def smile(extent: int) -> Contour:
    """Return the smile contour of `model`."""
    return Smile(model(extent), coefficients=SMILE)


def default_subtraction(kind: str, contour: Contour) -> Subtraction:
    """Return an untrained subtraction with the config's defaults."""
    return build_subtraction(_defaults(kind), contour.model, SEED)


def gated_training(contour: Contour, pool: np.ndarray, steps: int) -> tuple[Subtraction, Trainer]:
    """Return `gated` and its trainer, with the config's defaults but for the number of steps."""
    gated, options = default_subtraction("gated", contour), training_options(_defaults("gated"))
    return gated, subtraction_trainer(
        contour, gated, SEED, pool.reshape(-1, contour.model.size), **options | {"steps": steps}
    )


def ensemble(contour: Contour, samples: int, seed: int = SEED) -> np.ndarray:
    """Return at least `samples` samples, as (step, walker, angle)."""
    stream = Stream(contour, None, seed, thermalisation=THERMALISATION)
    blocks = [stream.block(0, None)]
    for index in range(1, blocks_needed(samples, 1)):
        blocks.append(stream.block(index, blocks[-1][-1]))
    return np.concatenate(blocks)


def batch(contour: Contour, samples: int) -> torch.Tensor:
    """Return (samples, angles)."""
    return torch.from_numpy(ensemble(contour, samples)).flatten(0, 1)[:samples].double()


def _defaults(kind: str) -> kinds.Spec:
    return {"kind": kind} | kinds.SUBTRACTIONS[kind].read({}).spec()
