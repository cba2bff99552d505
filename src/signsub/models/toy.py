"""The smallest sign problem."""

from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor

from signsub.exact import closed_forms as solutions
from signsub.exact.result import Exact
from signsub.models.base import Model


class Toy(Model):
    """One angle with e^{−S} = cos θ + ε, on which no contour improves the phase."""

    epsilon: float

    def action(self, z: Tensor) -> Tensor:
        """Return −log(cos θ + ε)."""
        return -torch.log(z.flatten().cos() + self.epsilon)

    def _built_in_solution(self) -> Callable[[], Exact] | None:
        return partial(solutions.toy, self.epsilon) if self._inherits(Toy, "action") else None
