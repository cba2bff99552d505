"""The gated subtraction: the cost of training it, and of running it in single precision."""

import copy
import math
from functools import partial

import numpy as np
import torch

from signsub.bench import cases
from signsub.bench.timing import seconds
from signsub.kinds.subtractions import Gated
from signsub.measurement.analysis import analyse
from signsub.measurement.per_sample import measure
from signsub.subtractions.base import Subtraction
from signsub.weights.base import Weight

ROUNDS = 24
STEPS_A_TURN = 24
SAMPLES = 16_384


def gated_figures(effort: float) -> dict[str, float]:
    """Time a short training at 6x6, then compare its result in both precisions on fresh samples."""
    bare = cases.smile(cases.model(6))
    rounds = math.ceil(effort * ROUNDS)
    samples = math.ceil(effort * SAMPLES)
    gated, trainer = cases.gated_training(bare, cases.ensemble(bare, samples), (rounds + 1) * STEPS_A_TURN)
    jet = bare.jet(
        cases.batch(bare, Gated.default("batch")),
        gated.order,
        gated.trained_numerators,
    ).to(torch.float32)
    forward = partial(gated.evaluate, jet)
    rivals = trainer.step, forward, torch.no_grad()(forward)
    turns = [[seconds(rival, STEPS_A_TURN) for rival in rivals] for _ in range(rounds + 1)]
    # A mean, since a median would hide the work that is done only every so many steps. The first turn compiles.
    step, kept, fused = np.mean(turns[1:], axis=0).tolist()
    ratios = {"training_step_over_forward": step / min(kept, fused), "training_step_over_fused": step / fused}
    fresh = cases.ensemble(bare, samples, cases.SEED + 1)
    return ratios | _precision_figures(bare, gated, fresh)


def _precision_figures(bare: Weight, single: Subtraction, angles: np.ndarray) -> dict[str, float]:
    double = copy.deepcopy(single).double()
    series = [measure(bare, network, angles) for network in (single, double)]
    rough, fine = (analyse([part], part["weight"].size, bare.model, None).columns for part in series)
    figures = {"single_precision_weight_shift": float(np.abs(series[0]["weight"] - series[1]["weight"]).max())}
    for name in ("phase", "density"):
        figures[f"single_precision_{name}_shift"] = abs(float(rough[name]) - float(fine[name]))
        figures[f"statistical_{name}_err"] = float(fine[f"{name}_err"])
    return figures
