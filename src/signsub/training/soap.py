"""The SOAP optimiser (Vyas et al., 2024), which torch does not ship."""

from collections.abc import Iterable

import torch
from torch import Tensor

# How much of each running mean a step keeps.
MOMENTUM = 0.95
VARIANCE_MEMORY = 0.99
BASIS_MEMORY = 0.99

BASIS_INTERVAL = 20  # steps between diagonalisations; the first so many steps have one each


class Soap(torch.optim.Optimizer):
    """Adam in the eigenbases of each weight matrix's running G Gᵀ and Gᵀ G, where G is its gradient.

    A subtraction is a precise fit with few weights. There a step costs little more than Adam's, and far fewer are
    needed. Leading axes of a parameter count as separate matrices.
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
    """Make one step on one parameter."""
    rows = gradient @ gradient.mT
    columns = gradient.mT @ gradient
    if not state:
        state["step"] = torch.zeros(())
        state["rows"] = rows
        state["columns"] = columns
        state["momentum"] = torch.zeros_like(gradient)
        state["variance"] = torch.zeros_like(gradient)
    state["step"].add_(1)
    count = int(state["step"])

    # Follow the eigenbases.
    state["rows"].lerp_(rows, 1 - BASIS_MEMORY)
    state["columns"].lerp_(columns, 1 - BASIS_MEMORY)
    if count % BASIS_INTERVAL == 1 or count < BASIS_INTERVAL:
        _refresh_bases(state)
    left = state["left"]
    right = state["right"]

    # Make Adam's step in them. The variance is kept in the eigenbases, and the momentum in the original ones.
    rotated_gradient = left.mT @ gradient @ right
    state["momentum"].lerp_(gradient, 1 - MOMENTUM)
    state["variance"].lerp_(rotated_gradient.square_(), 1 - VARIANCE_MEMORY)
    rotated_momentum = left.mT @ state["momentum"] @ right
    spread = state["variance"].sqrt().add_(1e-10)
    direction = rotated_momentum.div_(spread).clamp_(-10, 10)
    bias_correction = (1 - VARIANCE_MEMORY**count) ** 0.5 / (1 - MOMENTUM**count)
    parameter.sub_(left @ direction @ right.mT, alpha=rate * bias_correction)


def _refresh_bases(state: dict[str, Tensor]) -> None:
    """Diagonalise afresh, and carry the variances over as if the old directions were uncorrelated."""
    left = _eigenvectors(state["rows"])
    right = _eigenvectors(state["columns"])
    if "left" in state:
        left_overlaps = (left.mT @ state["left"]).square()
        right_overlaps = (state["right"].mT @ right).square()
        state["variance"] = left_overlaps @ state["variance"] @ right_overlaps
    state["left"] = left
    state["right"] = right


def _eigenvectors(matrix: Tensor) -> Tensor:
    """Return a symmetric matrix's eigenvectors, found in double precision."""
    return torch.linalg.eigh(matrix.double()).eigenvectors.to(matrix).contiguous()
