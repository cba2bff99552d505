"""The Hubbard model's sweep and measurement, against NumPy's inverse."""

from functools import partial

import numpy as np

from signsub.bench import cases
from signsub.bench.timing import Task, interleaved
from signsub.blocks import WALKERS
from signsub.models.hubbard import Hubbard

INVERSE_ROWS = 64
WALKERS_ON = {"4x4": WALKERS, "8x8": 2}


def hubbard_figures(effort: float) -> dict[str, float]:
    """Return the cost of a sweep with its measurement, in inverses at 4×4, and how it grows to 8×8."""
    random = np.random.default_rng(cases.SEED)
    inverses = partial(np.linalg.inv, random.random((WALKERS, INVERSE_ROWS, INVERSE_ROWS)))
    inverse, *times = interleaved(inverses, *(_step(graph, random) for graph in WALKERS_ON), effort=effort)
    small, large = (time / walkers for time, walkers in zip(times, WALKERS_ON.values(), strict=True))
    return {
        "hubbard_over_inverse": small / (inverse / WALKERS),
        "hubbard_growth_to_8x8": large / small,
        "hubbard_seconds_4x4": small,
        "hubbard_seconds_8x8": large,
    }


def _step(graph: str, random: np.random.Generator) -> Task:
    bare = cases.weight(Hubbard(graph=graph, u=6, beta=4, nt=40, mu=-1.6))
    sampler = bare.measuring_sampler()
    walk = sampler.walk(sampler.start(WALKERS_ON[graph], random), random)
    return lambda: (next(walk), sampler.take_measurements())
