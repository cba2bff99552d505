"""The distribution of Im S_eff, modulo 2π, under |w e^{−S_eff}|."""

import math
from collections.abc import Callable, Mapping

import numpy as np
import torch
from torch import Tensor

from signsub.jet import ActionJet
from signsub.observables.array import ArrayObservable

BINS = 41
EDGES = np.linspace(-math.pi, math.pi, BINS + 1)


class Histogram(ArrayObservable):
    """An array with an element for each bin. Each sample stores only its Im S_eff."""

    has_histories = False
    is_judged = False
    has_exact = False

    def parts(self, z: Tensor) -> dict[str, Tensor]:
        """Return none: the phase is no function of z alone."""
        return {}

    def record(self, jet: ActionJet) -> dict[str, np.ndarray]:
        """Return Im S_eff, from −π to π."""
        return {"im_action": (torch.remainder(jet.value.imag + math.pi, 2 * math.pi) - math.pi).numpy()}

    def counts(self, series: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
        """Return whether each sample lies in each bin."""
        return {"share": np.digitize(series("im_action"), EDGES[1:-1]) == np.arange(BINS)[:, None]}

    def arrays(self, means: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return each bin's height."""
        return {"probability_density": means["share"] / (EDGES[1] - EDGES[0])}

    def coordinates(self, array: str, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
        """Return each bin's edges."""
        return {"left": EDGES[:-1], "right": EDGES[1:]}
