"""Learning rates, one for each step."""

import math

import numpy as np


def paper_schedule(care: float) -> np.ndarray:
    """Rise from 1e-4 to 1e-2 over 200 steps, fall tenfold every 100 · care steps, and stop below 2e-5."""
    rising = np.linspace(1e-4, 1e-2, 201)[1:]
    steps_per_decade = 100 * care
    falling_steps = math.floor(steps_per_decade * math.log10(1e-2 / 2e-5))
    decades = np.arange(1, falling_steps + 1) / steps_per_decade
    falling = 1e-2 * 0.1**decades
    return np.concatenate([rising, falling])


def linear_schedule(peak: float, steps: int) -> np.ndarray:
    """Rise to `peak` over the first 3% of the steps, and fall linearly towards zero."""
    step = np.arange(steps)
    rising_steps = max(0.03 * steps, 1)
    rise = np.minimum(1, (step + 1) / rising_steps)
    fall = 1 - step / max(steps, 1)
    return peak * rise * fall
