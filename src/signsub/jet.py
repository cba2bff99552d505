"""A *jet*: the action at a batch of configurations, with as many of its derivatives as the caller asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import IntEnum

import torch
from torch import Tensor

ABSENT = torch.empty(0)


class Order(IntEnum):
    """How much of a jet to compute; each level includes those below it."""

    VALUE = 0
    TERMS = 1  # the features alone, which the Thirring models have without any derivative
    GRADIENT = 2
    CURVATURE = 3
    HESSIAN = 4


@dataclass(frozen=True)
class ActionJet:
    """S and its derivatives in the variables, batch first. What was not asked for is `ABSENT`.

    `features` (batch, variable, F) are numbers that tell a network about each variable's surroundings, and
    `feature_slopes` their derivatives in that same variable. Both come with the curvature, the Hessian's diagonal.
    """

    z: Tensor
    value: Tensor
    gradient: Tensor = ABSENT
    curvature: Tensor = ABSENT
    hessian: Tensor = ABSENT
    tangent: Tensor = ABSENT  # dz/dx of each variable, on a curved contour
    oversampling: Tensor = ABSENT  # the density that the samples follow, over |e^{−S}|, if that is not 1
    features: Tensor = ABSENT
    feature_slopes: Tensor = ABSENT
    observables: dict[str, Tensor] = field(default_factory=dict)
    observable_gradients: dict[str, Tensor] = field(default_factory=dict)

    @property
    def x(self) -> Tensor:
        """Return Re z: the variables' real values, on every contour that takes a subtraction."""
        return self.z.real.contiguous()

    @property
    def sign(self) -> Tensor:
        """Return e^{−i Im S}."""
        return torch.complex(self.value.imag.cos(), -self.value.imag.sin())

    @property
    def reweighting(self) -> Tensor:
        """Return e^{−S} over the density that the samples follow."""
        return self.sign if self.oversampling is ABSENT else self.sign / self.oversampling

    def map(self, function: Callable[..., Tensor], *others: "ActionJet") -> "ActionJet":
        """Apply `function` to every tensor present, along with its counterparts in `others`."""

        def apply(own: Tensor | dict[str, Tensor], *rest: Tensor) -> Tensor | dict[str, Tensor]:
            if isinstance(own, dict):
                return {name: function(value, *(other[name] for other in rest)) for name, value in own.items()}  # type: ignore[index]
            return own if own is ABSENT else function(own, *rest)

        parts = {part.name: apply(*(getattr(jet, part.name) for jet in (self, *others))) for part in fields(self)}
        return ActionJet(**parts)  # type: ignore[arg-type]

    def rows(self, index: slice | Tensor) -> "ActionJet":
        """Return part of the batch."""
        return self.map(lambda tensor: tensor[index])

    def to(self, real: torch.dtype) -> "ActionJet":
        """Return the jet in the precision of the real type `real`."""
        return self.map(lambda tensor: tensor.to(real.to_complex() if tensor.is_complex() else real))
