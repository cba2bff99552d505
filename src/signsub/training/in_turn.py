"""Several trainings as one."""

from collections.abc import Sequence

import numpy as np
from torch import nn

from signsub.named_arrays import with_prefix
from signsub.training.trainer import Trainer


class InTurn(Trainer):
    """Each trainer runs to its end before the next begins. All train parts of `module`. The curve is the first's."""

    def __init__(self, module: nn.Module, trainers: Sequence[Trainer]) -> None:
        super().__init__(module, None, np.zeros(sum(trainer.steps for trainer in trainers)), trainers[0].seed)
        self.trainers = trainers
        self.curve = trainers[0].curve

    def step(self) -> float:
        """Make a step of the first trainer that has any left."""
        cost = next(trainer for trainer in self.trainers if trainer.done < trainer.steps).step()
        self.done += 1
        return cost

    def state(self) -> dict[str, np.ndarray]:
        """Return each trainer's state, under its number."""
        state = {"done": np.array(self.done)}
        for index, trainer in enumerate(self.trainers):
            state |= {f"{index}/{name}": array for name, array in trainer.state().items()}
        return state

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Go on from `state`."""
        self.done = int(state["done"])
        for index, trainer in enumerate(self.trainers):
            start = f"{index}/"
            trainer.restore(with_prefix(start, state))
