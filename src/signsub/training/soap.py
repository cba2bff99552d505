"""The SOAP optimiser (Vyas et al., 2024), which torch does not ship."""

from collections.abc import Iterable

import torch
from torch import Tensor

MOMENTUM, VARIANCE_MEMORY, BASIS_MEMORY = 0.95, 0.99, 0.99
BASIS_INTERVAL = 20


class Soap(torch.optim.Optimizer):
    """Adam in the eigenbases of each weight matrix's running G Gᵀ and Gᵀ G, where G is its gradient.

    A subtraction is a precise fit with few weights, where this costs little a step and saves most of Adam's steps.
    Leading axes of a parameter count as separate matrices.
    """

    def __init__(self, parameters: Iterable[Tensor]) -> None:
        super().__init__([parameter for parameter in parameters if parameter.numel()], {"lr": 0.0})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        """Move each parameter against its gradient."""
        for group in self.param_groups:
            for parameter in group["params"]:
                if parameter.grad is not None:
                    _update(parameter, parameter.grad, self.state[parameter], group["lr"])


def _update(parameter: Tensor, gradient: Tensor, state: dict[str, Tensor], rate: float) -> None:
    rows, columns = gradient @ gradient.mT, gradient.mT @ gradient
    if not state:
        state.update(step=torch.zeros(()), rows=rows, columns=columns)
        state.update(momentum=torch.zeros_like(gradient), variance=torch.zeros_like(gradient))
    state["rows"].lerp_(rows, 1 - BASIS_MEMORY)
    state["columns"].lerp_(columns, 1 - BASIS_MEMORY)
    count = int(state["step"].add_(1))
    if count % BASIS_INTERVAL == 1 or count < BASIS_INTERVAL:
        _refresh_bases(state)
    left, right = state["left"], state["right"]
    state["momentum"].lerp_(gradient, 1 - MOMENTUM)
    state["variance"].lerp_((left.mT @ gradient @ right).square_(), 1 - VARIANCE_MEMORY)
    direction = (left.mT @ state["momentum"] @ right).div_(state["variance"].sqrt().add_(1e-10))
    bias = (1 - VARIANCE_MEMORY**count) ** 0.5 / (1 - MOMENTUM**count)
    parameter.sub_(left @ direction.clamp_(-10, 10) @ right.mT, alpha=rate * bias)


def _refresh_bases(state: dict[str, Tensor]) -> None:
    """Diagonalise afresh, and carry the variances over as if the old directions were uncorrelated."""
    left, right = (
        torch.linalg.eigh(state[side].double())[1].to(state[side]).contiguous() for side in ("rows", "columns")
    )
    if "left" in state:
        state["variance"] = (
            (left.mT @ state["left"]).square() @ state["variance"] @ (state["right"].mT @ right).square()
        )
    state.update(left=left, right=right)
