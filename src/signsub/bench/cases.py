"""The points and the networks that the benchmark times."""

import numpy as np
import torch

from signsub.blocks import blocks_needed
from signsub.kinds.subtractions import default_subtraction
from signsub.models.base import Model
from signsub.models.thirring import Thirring
from signsub.sampling.stream import Stream
from signsub.stages.build import build_subtraction, build_weight, training_options
from signsub.subtractions.base import Subtraction
from signsub.training.pool import soap_trainer
from signsub.training.trainer import Trainer
from signsub.weights.base import Weight

SEED = 1
THERMALISATION = 20
SMILE = (0.2638, -0.07, -0.0067)  # optimised at 6x6; the coefficients do not change a cost


def model(extent: int) -> Thirring:
    """Return the paper's point on a square lattice."""
    return Thirring(nt=extent, nx=extent, mu=0.5).measuring(density_form="bosonic")


def weight(of: Model, contour: str = "real") -> Weight:
    """Return a model's weight on a contour that has no options."""
    return build_weight(of, {"kind": contour})


def smile(of: Model) -> Weight:
    """Return a model's weight on the smile contour."""
    return build_weight(of, {"kind": "smile", "coefficients": SMILE})


def subtraction(kind: str, bare: Weight) -> Subtraction:
    """Return an untrained subtraction with the config's defaults."""
    return build_subtraction(bare, default_subtraction(kind), SEED)


def gated_training(bare: Weight, pool: np.ndarray, steps: int) -> tuple[Subtraction, Trainer]:
    """Return `gated` and its trainer, with the config's defaults but for the number of steps."""
    gated = subtraction("gated", bare)
    options = training_options(default_subtraction("gated")) | {"steps": steps}
    return gated, soap_trainer(gated, SEED, pool.reshape(-1, bare.model.size), **options)


def stream(bare: Weight, seed: int = SEED, thermalisation: int = THERMALISATION) -> Stream:
    """Return chains of a weight, with one sweep between two samples."""
    return Stream(bare.sampler(), seed, 1, thermalisation)


def ensemble(bare: Weight, samples: int, seed: int = SEED) -> np.ndarray:
    """Return at least `samples` samples, as (step, walker, variable)."""
    chains = stream(bare, seed)
    blocks = [chains.block(0, None)]
    for index in range(1, blocks_needed(samples, 1)):
        blocks.append(chains.block(index, blocks[-1][-1]))
    return np.concatenate(blocks)


def batch(bare: Weight, samples: int) -> torch.Tensor:
    """Return (samples, variables)."""
    return bare.variables.restore(ensemble(bare, samples)).flatten(0, 1)[:samples]
