"""The smallest sign problem."""

import torch
from torch import Tensor

from signsub.models.base import Model


class Toy(Model):
    """One angle with e^{−S} = cos θ + ε, on which no contour improves the phase."""

    epsilon: float

    def action(self, z: Tensor) -> Tensor:
        """Return −log(cos θ + ε)."""
        return -torch.log(z.flatten().cos() + self.epsilon)
