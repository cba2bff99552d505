"""The loop that all training shares."""

import math

import numpy as np
import torch
from torch import Tensor, nn

from signsub.errors import NotFiniteError, TrainingDivergedError
from signsub.training.curve import Curve

MEMORY = 0.02
RUNAWAY_COST = 20.0


class Trainer:
    """Steps of an optimiser on `module`. Step n's random numbers depend on (seed, n) alone, so resuming is exact.

    Whatever else a subclass must remember between steps goes in `memory`.
    """

    largest_gradient = 1.0

    def __init__(
        self, module: nn.Module, optimiser: torch.optim.Optimizer | None, rates: np.ndarray, seed: int
    ) -> None:
        self.module, self.optimiser, self.rates, self.seed = module, optimiser, rates, seed
        self.steps, self.done = len(rates), 0
        self.memory: dict[str, Tensor] = {}
        self.curve = Curve(self.steps)

    def loss(self, random: np.random.Generator) -> tuple[Tensor, float]:
        """Return what to descend, and the cost −log phase up to a constant."""
        raise NotImplementedError

    def step(self) -> float:
        """Make one step, and return its cost."""
        self.module.zero_grad()
        try:
            loss, cost = self.loss(np.random.default_rng([self.seed, self.done]))
        except NotFiniteError as error:
            raise self._diverged("the weight of a sample is NaN or infinite") from error
        if math.isnan(cost):
            raise self._diverged("the cost is NaN")
        if not cost < RUNAWAY_COST:
            raise self._diverged(f"the phase fell by a factor of e^{cost:.3g}")
        if self.optimiser is not None:
            loss.backward()
            if not nn.utils.clip_grad_norm_(self.module.parameters(), self.largest_gradient, foreach=True).isfinite():
                raise self._diverged("the gradient is not finite")
            self.optimiser.param_groups[0]["lr"] = float(self.rates[self.done])
            self.optimiser.step()
        self.done += 1
        return cost

    def weights(self) -> dict[str, np.ndarray]:
        """Return the module's present weights."""
        return {name: tensor.detach().numpy() for name, tensor in self.module.state_dict().items()}

    def state(self) -> dict[str, np.ndarray]:
        """Return everything that `restore` needs, as arrays."""
        tensors = {f"module:{name}": value for name, value in self.module.state_dict().items()}
        tensors |= {f"memory:{name}": value for name, value in self.memory.items()}
        for index, parts in self.optimiser.state_dict()["state"].items() if self.optimiser else ():
            tensors |= {f"optimiser{index}:{name}": value for name, value in parts.items()}
        arrays = {name: value.detach().numpy().copy() for name, value in tensors.items()}
        return {"done": np.array(self.done), "curve": self.curve.sums.copy()} | arrays

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Go on from `state`."""
        groups: dict[str, dict[str, Tensor]] = {}
        for key, value in state.items():
            group, _, name = key.partition(":")
            groups.setdefault(group, {})[name] = torch.tensor(value)
        self.done, self.memory = int(groups.pop("done")[""]), groups.pop("memory", {})
        self.curve.sums = groups.pop("curve")[""].numpy()
        self.module.load_state_dict(groups.pop("module"))
        if self.optimiser is not None:
            moments = {int(group.removeprefix("optimiser")): parts for group, parts in groups.items()}
            self.optimiser.load_state_dict(self.optimiser.state_dict() | {"state": moments})

    def running(self, name: str, value: Tensor, start: float | None = None) -> Tensor:
        """Return the running mean of `value` over earlier steps, and fold this one in."""
        value = value.detach()
        earlier = self.memory.get(name, value if start is None else torch.full_like(value, start))
        self.memory[name] = torch.lerp(earlier, value, MEMORY)
        return earlier

    def phase_loss(self, weight: Tensor) -> tuple[Tensor, float]:
        """Return a loss with the gradient of log⟨|weight|⟩, and that logarithm; `weight` includes e^{−i Im S}.

        ⟨Re weight⟩ is the constant Z, so taking a multiple of it away leaves the mean gradient alone. With the phase
        as that multiple, the gradient's noise dies out as the phase nears 1.
        """
        self.curve.add(self.done, weight.detach().numpy())
        modulus, real = weight.abs().mean(), weight.real.mean()
        typical = self.running("modulus", modulus)
        phase = (self.running("real", real, start=0.0) / typical).clamp(0, 1)
        return (modulus - phase * real) / typical, math.log(modulus.item()) if modulus != 0 else math.nan

    def _diverged(self, cause: str) -> TrainingDivergedError:
        return TrainingDivergedError(
            f"Training diverged at step {self.done + 1} of {self.steps}: "
            f"{cause}. Lower its `rate` or raise its `batch`, and check that the action is finite."
        )
