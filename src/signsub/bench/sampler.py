"""Independent samples a second, against hybrid Monte Carlo and against plain Metropolis."""

import math

import numpy as np
import pyerrors as pe
import torch

from signsub.bench import cases
from signsub.bench.baseline import DenseMetropolis
from signsub.bench.hmc import Hmc
from signsub.bench.timing import seconds
from signsub.weights.base import Weight

ROUNDS = 40
PROPOSALS = 10_000
TRAJECTORIES = 1000
LENGTH, STEPS = 1.2, 4  # the best of lengths from 0.8 to 1.5, in 2 to 8 steps
SPACING = 20  # far below the baseline's autocorrelation time, so thinning loses it nothing


def sampler_figures(effort: float) -> dict[str, float]:
    """Run the samplers by turns at 6x6 on the real plane. Only the sampling is timed."""
    model = cases.model(6)
    bare = cases.weight(model)
    baseline = DenseMetropolis(model, cases.SEED)
    stream = cases.stream(bare, thermalisation=100)
    hmc = Hmc(model, cases.SEED, LENGTH, STEPS)
    baseline.tune()
    hmc.run(100)
    blocks = [stream.block(0, None)]
    runs = []
    trajectories = []
    own_seconds = baseline_seconds = hmc_seconds = 0.0
    for _ in range(math.ceil(effort * ROUNDS)):
        own_seconds += seconds(lambda: blocks.append(stream.block(len(blocks), blocks[-1][-1])))
        baseline_seconds += seconds(lambda: runs.append(baseline.run(PROPOSALS, SPACING)))
        hmc_seconds += seconds(lambda: trajectories.append(hmc.run(TRAJECTORIES)))
    own, own_noise = independent_samples(bare, np.concatenate(blocks[1:]).swapaxes(0, 1).reshape(-1, model.size))
    usual, usual_noise = independent_samples(bare, np.concatenate([angles for angles, _ in runs]))
    rival, rival_noise = independent_samples(bare, np.concatenate([angles for angles, _ in trajectories]))
    speedup, over_hmc = (own / own_seconds / rate for rate in (usual / baseline_seconds, rival / hmc_seconds))
    return {
        "sampler_over_hmc": over_hmc,
        "sampler_over_hmc_err": over_hmc * math.hypot(own_noise, rival_noise),
        "hmc_rate": rival / hmc_seconds,
        "hmc_acceptance": float(np.mean([acceptance for _, acceptance in trajectories])),
        "sampler_speedup": speedup,
        "sampler_speedup_err": speedup * math.hypot(own_noise, usual_noise),
        "sampler_rate": own / own_seconds,
        "baseline_rate": usual / baseline_seconds,
        "baseline_acceptance": float(np.mean([acceptance for _, acceptance in runs])),
        "baseline_proposal_seconds": baseline_seconds / (len(runs) * PROPOSALS),
    }


def independent_samples(bare: Weight, chain: np.ndarray) -> tuple[float, float]:
    """Return N/(2τ_int), by the slower of Re S and the density, and its relative error."""
    jets = [bare.jet(part, observables=["density"]) for part in torch.from_numpy(chain).double().split(1024)]
    times = []
    for parts in ([jet.value for jet in jets], [jet.observables["density"] for jet in jets]):
        observable = pe.Obs([torch.cat(parts).real.numpy()], ["chain"])
        observable.gamma_method()
        times.append((float(observable.e_tauint["chain"]), float(observable.e_dtauint["chain"])))
    tau, error = max(times)
    return len(chain) / (2 * tau), error / tau
