"""Learning rates, one a step."""

import math

import numpy as np


def paper_schedule(care: float) -> np.ndarray:
    """Rise from 1e-4 to 1e-2 over 200 steps, fall tenfold every 100 · care steps, and stop below 2e-5."""
    falling = np.arange(1, math.floor(100 * care * math.log10(1e-2 / 2e-5)) + 1)
    return np.concatenate([np.linspace(1e-4, 1e-2, 201)[1:], 1e-2 * 0.1 ** (falling / (100 * care))])


def linear_schedule(peak: float, steps: int) -> np.ndarray:
    """Rise to `peak` over the first 3% of the steps, and fall linearly towards zero."""
    step = np.arange(steps)
    return peak * np.minimum(1, (step + 1) / max(0.03 * steps, 1)) * (1 - step / max(steps, 1))
