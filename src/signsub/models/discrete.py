"""A Thirring model whose links take two values."""

import math
from collections.abc import Callable

import numpy as np
import torch
from scipy.special import i0e, i1e
from torch import Tensor

from signsub.errors import ConfigError
from signsub.exact import partition as solutions
from signsub.exact.result import Exact
from signsub.models.thirring import Thirring


class DiscreteThirring(Thirring):
    """Links ±arccos r, r = I₁(2/g²)/I₀(2/g²), with weight det K. Only the signs of the angles count.

    det K is linear in each e^{±iA}, whose mean is r here as in the continuous model, so the two have the same Z up
    to a constant.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.flavours != 1:
            raise ConfigError("Two-valued links stand for the Thirring model with one flavour only.")

    @property
    def stiffness(self) -> float:
        """Return 0: the coupling sits in the two values, not in a bosonic action."""
        return 0.0

    @property
    def allowed_angles(self) -> tuple[float, float]:
        """Return ∓arccos r."""
        angle = math.acos(i1e(2 / self.g2) / i0e(2 / self.g2))
        return -angle, angle

    def link_moments(self, largest: int) -> np.ndarray:
        """Return ⟨e^{ikz}⟩ over the two values."""
        return np.cos(np.arange(largest + 1) * self.allowed_angles[1])

    def _on_allowed_angles(self, z: Tensor) -> Tensor:
        return (z.real.sign() * self.allowed_angles[1]).to(torch.complex128)

    def _built_in_solution(self) -> Callable[[], Exact] | None:
        same = self.closed_form_solver and self._inherits(DiscreteThirring, "link_blocks", "site_block", "stiffness")
        return self._transfer_matrix(solutions.discrete) if same else None
