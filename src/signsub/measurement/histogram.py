"""The distribution of Im S_eff, modulo 2π, under |w e^{−S_eff}|."""

import math

import numpy as np
import torch

from signsub.jet import ActionJet
from signsub.kinds.measures import HISTOGRAM
from signsub.measurement.chains import Chains, estimate
from signsub.measurement.extras import Extra, Table

BINS = 41


class Histogram(Extra):
    """Records Im S_eff of each sample, and sorts it into bins."""

    def record(self, jet: ActionJet) -> dict[str, np.ndarray]:
        """Return Im S_eff, from −π to π."""
        return {"im_action": (torch.remainder(jet.value.imag + math.pi, 2 * math.pi) - math.pi).numpy()}

    def table(self, chains: Chains) -> Table:
        """Return each bin's edges, and its height with an error."""
        edges = np.linspace(-math.pi, math.pi, BINS + 1)
        bins = np.digitize(chains.series("im_action"), edges[1:-1])
        modulus = chains.series("modulus")
        area = chains.observable(modulus) * (edges[1] - edges[0])
        heights, errors = np.transpose([estimate(chains.observable(modulus * (bins == k)) / area) for k in range(BINS)])
        return dict(zip(HISTOGRAM.table_columns, (edges[:-1], edges[1:], heights, errors), strict=True))
