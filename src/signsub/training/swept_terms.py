"""The coefficients of `linear`, where the sweeps have evaluated its terms."""

from collections.abc import Mapping

import numpy as np
import torch
from numpy.lib.stride_tricks import sliding_window_view
from torch import Tensor, nn

from signsub.series_names import TERMS
from signsub.training.trainer import Trainer

WINDOW = 8  # sweeps; a term also tells of the measurements that follow it
CUTOFF = 1e-8  # a direction this much weaker than the strongest is rounding
SMALLEST_TERM = 1e-10  # and so is a term of this size


class SweptTermsTrainer(Trainer):
    """One step, which gives each series the least variance of its mean along the chains.

    The `pool` holds (step, walker, …) series. The weights are the (term, …) coefficients of each integrand.
    """

    def __init__(self, pool: Mapping[str, np.ndarray], seed: int) -> None:
        super().__init__(nn.Module(), None, np.zeros(1), seed)
        self.pool = pool

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Set the coefficients."""
        terms = _window_means(self.pool[TERMS])
        sizes = np.sqrt(np.mean(terms**2, 0))
        scales = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > SMALLEST_TERM)
        projection = scales[:, None] * np.linalg.pinv(terms * scales, CUTOFF)
        for name, series in self.pool.items():
            if name not in (TERMS, "modulus"):
                means = _window_means(series)
                self.memory[name] = torch.from_numpy(-projection @ (means - means.mean(0)))
        return torch.zeros(()), 0.0

    def weights(self) -> dict[str, np.ndarray]:
        """Return the coefficients."""
        return {name: coefficients.numpy() for name, coefficients in self.memory.items()}


def _window_means(series: np.ndarray) -> np.ndarray:
    """Return the means over each WINDOW steps of one walker, as (window, …)."""
    means = sliding_window_view(series, WINDOW, axis=0).mean(-1)
    return means.reshape(-1, *series.shape[2:])
