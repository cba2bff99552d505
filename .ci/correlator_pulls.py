"""Are the errors of correlators right? Measure exactly solved ones with many seeds, and print the pulls at each t.

    python .ci/correlator_pulls.py [SEEDS [CASE ...]]

Each subtraction is trained once, and each seed has chains of its own. It takes 15 minutes. Skew can shift a mean
pull, so `biases` also gives the mean over the seeds less the exact value, in errors of that mean.
"""

import sys
from collections import Counter

import numpy as np
import torch
from scalar_pulls import blocks_of, trained
from scipy.stats import sem

from signsub import Bose, Model, Phi4
from signsub.measurement.analysis import analyse
from signsub.measurement.per_sample import measure
from signsub.stages.build import build_weight, set_to_measure

BLOCKS = 4
FIRST_SEED = 1001
METHODS = ("none", "linear", "gated")
CASES: dict[str, tuple[Model, str]] = {
    "16x2": (Phi4(nt=16, nx=2, m2=0.1, coupling=0.5), "real"),
    "8x2": (Phi4(nt=8, nx=2, m2=-1.0, coupling=12.0), "real"),
    "12": (Phi4(nt=12, m2=0.5, coupling=24.0), "real"),
    "bose": (Bose(nt=8, mu=1.0), "turned"),
}


def report(label: str, seeds: int) -> None:
    """Print a case's lines."""
    model, contour = CASES[label]
    model = set_to_measure(model, ["correlator"], ())
    [correlator] = model.array_observables
    exact = correlator.exact()
    vars(correlator).update(exact=lambda: exact, beside=lambda array: {})  # the same for each seed, and not needed
    bare = build_weight(model, {"kind": contour})
    subtractions = {method: trained(bare, method) for method in METHODS}

    pulls: dict[str, list[np.ndarray]] = {method: [] for method in METHODS}
    misses: dict[str, list[np.ndarray]] = {method: [] for method in METHODS}
    statuses: dict[str, Counter] = {method: Counter() for method in METHODS}
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        samples = np.concatenate(blocks_of(bare, seed, BLOCKS))
        for method, subtraction in subtractions.items():
            series = measure(bare, subtraction, samples, watches_chains=True)
            analysis = analyse([series], series["weight"].size, model, None)
            results = analysis.tables["correlator"].results
            misses[method].append(results["correlator"] - exact)
            pulls[method].append(misses[method][-1] / results["correlator_err"])
            statuses[method][analysis.columns["status"]] += 1

    distances = slice(len(exact) // 2 + 1 if isinstance(model, Phi4) else None)
    for method, found in pulls.items():
        print(f"{label}, {method}: {dict(statuses[method])}")
        print("    means ", np.mean(found, 0)[distances].round(2))
        print("    biases", (np.mean(misses[method], 0) / sem(misses[method]))[distances].round(1))
        print("    widths", np.std(found, 0, ddof=1)[distances].round(2), flush=True)


if __name__ == "__main__":
    torch.set_num_threads(1)
    for label in sys.argv[2:] or CASES:
        report(label, int(sys.argv[1]) if len(sys.argv) > 1 else 100)
