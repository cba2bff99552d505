"""The sampler of binary links, against the machine's real matrix product."""

from functools import partial

import numpy as np

from signsub.bench import cases
from signsub.bench.timing import interleaved
from signsub.models.thirring import Thirring

LATTICES = {"32x32": {"nt": 32, "nx": 32}, "8x8x8": {"nt": 8, "nx": 8, "ny": 8}}
WALKERS = 2
COUNTED_SWEEPS = 8
PRODUCT_ROWS = 512


def binary_figures(effort: float) -> dict[str, float]:
    """Return the sweep's rate of arithmetic over that of a large product. Only its changes of W count as work."""
    random = np.random.default_rng(cases.SEED)
    figures = {}
    square = random.random((PRODUCT_ROWS, PRODUCT_ROWS))
    product = partial(np.matmul, square, square.T.copy(), np.empty_like(square))
    for name, extents in LATTICES.items():
        model = Thirring(mu=0.5, **extents)
        sampler = cases.weight(model, "binary").sampler()
        walk = sampler.walk(sampler.start(WALKERS, random), random)
        states = np.array([next(walk).numpy() for _ in range(2 * COUNTED_SWEEPS)])[COUNTED_SWEEPS:]
        operations = _changed_sites(model, np.diff(states, axis=0) != 0) * 4 * (model.volume / 2) ** 2
        sweeps, products = interleaved(partial(next, walk), product, effort=effort)
        figures[f"binary_over_gemm_{name}"] = WALKERS * operations / sweeps / (2 * PRODUCT_ROWS**3 / products)
        figures[f"binary_sweep_seconds_{name}"] = sweeps / WALKERS
    return figures


def _changed_sites(model: Thirring, flips: np.ndarray) -> float:
    """Return at how many even sites a sweep flips a link, on average. Each changes W by rank 2."""
    lattice = model.field_lattice
    start, end = lattice.link_ends()
    at_even = np.argsort(np.where(lattice.coordinates.sum(1)[start] % 2, end, start)).reshape(model.volume // 2, -1)
    return flips[..., at_even].any(-1).sum(-1).mean()
