"""Are the errors on real fields right? Measure the Bose gas with many seeds, and print the pulls' means and widths.

    python .ci/scalar_pulls.py [SEEDS [CASE ...]]

A pull is (value − truth)/error. Each subtraction is trained once, and each seed has chains of its own. The truth is the
exact value, or else the mean over the seeds, which is then held against the reference. It takes 15 minutes.
"""

import math
import sys
from collections import Counter
from pkgutil import resolve_name
from typing import NamedTuple

import numpy as np
import torch

from signsub import Bose
from signsub.kinds.subtractions import default_subtraction
from signsub.measurement.analysis import analyse
from signsub.measurement.per_sample import measure
from signsub.publish.numbers import with_error
from signsub.sampling.stream import Stream
from signsub.stages.build import build_subtraction, build_weight
from signsub.subtractions.base import Subtraction
from signsub.training.least_squares import LeastSquaresTrainer
from signsub.weights.base import Weight

THERMALISATION = 10
POOL_BLOCKS = 4
POOL_SEED = 0
FIRST_SEED = 201  # the allowance for rare samples was chosen on the seeds below
GATED = {"steps": 600, "batch": 128, "rate": 0.01}


class Case(NamedTuple):
    """A point, with other people's values and their errors if it has no exact ones."""

    model: Bose
    contour: str
    references: dict[str, tuple[float, float]]
    methods: tuple[str, ...] = ("none", "linear", "gated")


def hypercube(extent: int, mu: float) -> Bose:
    """Return the Bose gas in four dimensions."""
    return Bose(nt=extent, nx=extent, ny=extent, nz=extent, mu=mu)


def from_free_energy(extent: int, free_energy: float, error: float) -> dict[str, tuple[float, float]]:
    """Return the real plane's phase, from ΔF of Francesconi, Holzmann, Lucini and Rago."""
    phase = math.exp(-(extent**4) * free_energy)
    return {"phase": (phase, phase * extent**4 * error)}


def from_worm(density: tuple[float, float], phi_squared: tuple[float, float]) -> dict[str, tuple[float, float]]:
    """Return the values of a worm algorithm."""
    return {"density": density, "phi_squared": phi_squared}


CASES = {
    "8": Case(Bose(nt=8, mu=1.0), "turned", {}),
    "4": Case(Bose(nt=4, m2=0.5, coupling=4.0, mu=1.4), "turned", {}),
    "32": Case(Bose(nt=32, mu=0.8), "turned", {}),
    "4x4": Case(Bose(nt=4, nx=4, mu=1.0), "turned", from_worm((0.15333, 0.00034), (0.24062, 0.00010))),
    "4^4": Case(hypercube(4, 1.0), "turned", from_worm((0.032602, 0.00020), (0.12718, 0.00008))),
    "4^4_condensed": Case(hypercube(4, 1.5), "turned", from_worm((2.939, 0.007), (0.7757, 0.0013))),
    "4^4_real": Case(hypercube(4, 0.5), "real", from_free_energy(4, 3.883e-3, 3e-6)),
    "6^4_real": Case(hypercube(6, 0.3), "real", from_free_energy(6, 1.428e-3, 1e-6), ("none",)),
}


def blocks_of(bare: Weight, seed: int, count: int) -> list[np.ndarray]:
    """Return the first blocks of a freshly tuned stream."""
    stream = Stream(bare.sampler(), seed, 1, THERMALISATION)
    blocks = [stream.block(0, None)]
    for index in range(1, count):
        blocks.append(stream.block(index, blocks[-1][-1]))
    return blocks


def trained(bare: Weight, method: str) -> Subtraction | None:
    """Return a subtraction that is trained on samples of its own."""
    subtraction = build_subtraction(bare, default_subtraction(method))
    if subtraction is None:
        return None
    pool = np.concatenate(blocks_of(bare, POOL_SEED, POOL_BLOCKS)).reshape(-1, bare.model.size)
    options = GATED if method == "gated" else {}
    make_trainer = resolve_name(subtraction.own_trainer) if subtraction.own_trainer else LeastSquaresTrainer
    trainer = make_trainer(subtraction, POOL_SEED, pool, **options)
    for _ in range(trainer.steps):
        trainer.step()
    return subtraction


def summary(rows: list[dict], name: str, reference: tuple[float, float] | None) -> str:
    """Return the pulls' mean and width, and how far the mean over the seeds lies from the reference."""
    rows = [row for row in rows if not math.isnan(row[name])]  # a row with no signal has no observables
    values = np.array([row[name] for row in rows])
    errors = np.array([row[f"{name}_err"] for row in rows])
    exact = rows[0].get(f"{name}_exact", math.nan)
    pulls = (values - (values.mean() if math.isnan(exact) else exact)) / errors
    mean_error = values.std(ddof=1) / math.sqrt(len(rows))
    words = f"{name} {with_error(values.mean(), mean_error)}, pulls {pulls.mean():.2f} ± {pulls.std(ddof=1):.2f}"
    truth, truth_error = reference or (exact, 0.0)
    if math.isnan(truth):
        return words
    return f"{words}, {(values.mean() - truth) / math.hypot(mean_error, truth_error):+.1f} errors from the reference"


def report(label: str, case: Case, seeds: int) -> None:
    """Print a case's lines."""
    bare = build_weight(case.model, {"kind": case.contour})
    exact = case.model.exact() if case.model.solvable else None
    subtractions = {method: trained(bare, method) for method in case.methods}
    rows: dict[str, list[dict]] = {method: [] for method in case.methods}
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        [block] = blocks_of(bare, seed, 1)
        for method, subtraction in subtractions.items():
            series = measure(bare, subtraction, block, watches_chains=True)
            rows[method].append(analyse([series], series["weight"].size, case.model, exact).columns)
    for method, columns in rows.items():
        print(f"{label}, {method}: {dict(Counter(row['status'] for row in columns))}")
        for name in ("phase", "density", "phi_squared"):
            # A subtraction changes the phase, so only the plain one has a reference.
            reference = case.references.get(name) if name != "phase" or method == "none" else None
            print("   ", summary(columns, name, reference), flush=True)


if __name__ == "__main__":
    torch.set_num_threads(1)
    for label in sys.argv[2:] or CASES:
        report(label, CASES[label], int(sys.argv[1]) if len(sys.argv) > 1 else 100)
