"""The Schwinger model against the same fermions without a link action."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from torch import Tensor

from signsub.bench import cases
from signsub.bench.own_fermions import Wilson
from signsub.bench.timing import interleaved
from signsub.blocks import WALKERS
from signsub.measurement.per_sample import measure
from signsub.weights.base import Weight

BETA = 2.0
MASS = 1 / (2 * 0.276) - 2  # the guide's κ


class Schwinger(Wilson):
    """Wilson fermions with the plaquette action."""

    def link_action(self, z: Tensor) -> Tensor:
        """Return −β Σ cos P."""
        plaquettes = z[:, 0] + z[:, 1].roll(-1, dims=1) - z[:, 0].roll(-1, dims=2) - z[:, 1]
        return -BETA * plaquettes.cos().sum(dim=(1, 2))


def link_action_figures(effort: float) -> dict[str, float]:
    """Time a sweep of two flavours on 8x8, and a sweep with its measurement."""
    random = np.random.default_rng(cases.SEED)
    sweeps = []
    samples = []
    for model in (Schwinger, Wilson):
        bare = cases.weight(model(nt=8, nx=8, mass=MASS, mu=0.0, flavours=2))
        sampler = bare.sampler()
        walk = sampler.walk(sampler.start(WALKERS, random), random)
        sweeps.append(partial(next, walk))
        samples.append(partial(_measure_next, bare, walk))
    sweep, plain_sweep, sample, plain_sample = interleaved(*sweeps, *samples, effort=effort)
    return {"link_action_slowdown": sample / plain_sample, "link_action_sweep_slowdown": sweep / plain_sweep}


def _measure_next(bare: Weight, walk: Iterator[Tensor]) -> None:
    measure(bare, None, bare.variables.store(next(walk))[None])
