"""The search for the μ at which a model has a given density."""

import math
from collections.abc import Callable

import numpy as np
import torch
from scipy.optimize import brentq
from torch import Tensor, nn

from signsub.blocks import FILLING_STEP, WALKERS
from signsub.sampling.stream import Sampler, after_sweeps
from signsub.training.trainer import Trainer

HALVINGS = 10
LEAST_SLOPE_STEPS = 4  # on each side
SLOPE_SHARE = 0.05  # of the closing steps, on each side
LEAST_CLOSING_STEPS = 16
SETTLING_SHARE = 0.15  # of the thermalisation, after each jump of μ
ROUNDING = 1e-10
DECIMALS = 6


class FillingSearch(Trainer):
    """Three parts, all on one set of walkers. n(μ) rises, and is smooth over a `temperature`.

    1. Halve the range ±`reach` of μ, by short runs.
    2. Measure the slope dn/dμ, from two points that lie a temperature apart.
    3. Close in: after each step, move μ to where the mean of all these steps and that slope put the `filling`. The
       error then falls as that of one long run, of so many `sweeps` in all.
    """

    def __init__(
        self,
        sampler_at: Callable[[float], Sampler],
        filling: float,
        reach: float,
        temperature: float,
        sweeps: int,
        thermalisation: int,
        seed: int,
    ) -> None:
        closing_steps = max(math.ceil(sweeps / (FILLING_STEP * WALKERS)), LEAST_CLOSING_STEPS)
        self.slope_steps = max(math.ceil(SLOPE_SHARE * closing_steps), LEAST_SLOPE_STEPS)
        self.first_closing = HALVINGS + 2 * self.slope_steps
        super().__init__(nn.Module(), None, np.zeros(self.first_closing + closing_steps), seed)
        self.sampler_at = sampler_at
        self.filling = filling
        self.reach = reach
        self.temperature = temperature
        self.thermalisation = thermalisation
        self.memory["mu"] = torch.zeros((), dtype=torch.float64)
        self.memory["is_exact"] = torch.tensor(False)
        # Each walker's sums of the sign, of sign × (n − filling) and of sign × μ: below, above, and closing in.
        self.memory["sums"] = torch.zeros(3, 3, WALKERS, dtype=torch.float64)

    @property
    def mu(self) -> float:
        """Return the best guess so far."""
        return self.memory["mu"].item()

    @property
    def progress(self) -> str:
        """Return that guess in words."""
        return f"mu {self.mu:.4f}"

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Make one step of the part that is due."""
        if self.memory["is_exact"]:
            pass
        elif self.done < HALVINGS:
            self._halve(random)
        elif self.done < self.first_closing:
            self._measure_slope(random)
        else:
            self._close_in(random)
        return torch.zeros(()), 0.0

    def weights(self) -> dict[str, np.ndarray]:
        """Return `mu`, the `filling`, and the `density_err` by which the true density at that μ may miss it."""
        error = 0.0 if self.memory["is_exact"] else _mean_excess(self.memory["sums"][2])[1]
        return found(self.mu, self.filling, error)

    def _halve(self, random: np.random.Generator) -> None:
        signs, excesses, _ = self._run(self.mu, self.thermalisation if self.done == 0 else self._settling, random)
        if (excesses.abs() < ROUNDING).all():  # a symmetry fixes the density
            self.memory["is_exact"].fill_(True)
        else:
            self.memory["mu"] -= (excesses.sum() * signs.sum()).sign() * self.reach / 2 ** (self.done + 1)

    def _measure_slope(self, random: np.random.Generator) -> None:
        side, place = divmod(self.done - HALVINGS, self.slope_steps)
        mu = self.mu + (side - 0.5) * self.temperature
        self.memory["sums"][side] += self._run(mu, self._settling if place == 0 else 0, random)

    def _close_in(self, random: np.random.Generator) -> None:
        below, above, closing = self.memory["sums"]
        closing += self._run(self.mu, self.thermalisation if self.done == self.first_closing else 0, random)
        low, low_error = _mean_excess(below)
        high, high_error = _mean_excess(above)
        # In a gap the slope is lost in its noise. Too small a one would throw μ about.
        slope = max(high - low, 2 * math.hypot(low_error, high_error), ROUNDING) / self.temperature
        excess, _ = _mean_excess(closing)
        signs, _, mus = closing.sum(1).tolist()
        move = mus / signs - excess / slope - self.mu
        self.memory["mu"] += np.clip(move, -self.temperature / 2, self.temperature / 2)

    @property
    def _settling(self) -> int:
        return math.ceil(SETTLING_SHARE * self.thermalisation)

    def _run(self, mu: float, unmeasured: int, random: np.random.Generator) -> Tensor:
        """Take the walkers on at this μ, and return their three sums."""
        sampler = self.sampler_at(mu)
        start = self.memory["walkers"] if "walkers" in self.memory else sampler.start(WALKERS, random)
        walk = sampler.walk(start, random)
        sampler.thermalise(walk, unmeasured)
        self.memory["walkers"] = after_sweeps(walk, FILLING_STEP)
        series = sampler.take_measurements()
        signs = series["weight"]
        return torch.from_numpy(np.array([signs, series["density"] - self.filling * signs, mu * signs]))


class ExactFilling(Trainer):
    """No steps, where the exact density is known at every μ."""

    def __init__(self, density_at: Callable[[float], float], filling: float, reach: float) -> None:
        super().__init__(nn.Module(), None, np.zeros(0), seed=0)
        self.filling = filling
        if abs(density_at(0.0) - filling) < ROUNDING:  # in a gap, rounding would put the root anywhere
            self.mu = 0.0
        else:
            self.mu = brentq(lambda mu: density_at(mu) - filling, -reach, reach, xtol=10.0 ** -(DECIMALS + 1))

    def weights(self) -> dict[str, np.ndarray]:
        """Return what `FillingSearch` does."""
        return found(self.mu, self.filling, 0.0)


def found(mu: float, filling: float, density_err: float) -> dict[str, np.ndarray]:
    """Return a search's result, with a μ that a user can type."""
    numbers = {"mu": round(mu, DECIMALS) + 0.0, "filling": filling, "density_err": density_err}
    return {name: np.array([number]) for name, number in numbers.items()}


def _mean_excess(sums: Tensor) -> tuple[float, float]:
    """Return n − filling, and its error from the walkers' scatter."""
    signs, excesses, _ = sums.numpy()
    excess = excesses.sum() / signs.sum()
    return excess, np.std(excesses - excess * signs, ddof=1) * math.sqrt(WALKERS) / abs(signs.sum())
