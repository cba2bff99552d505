"""The paper's network, against its one large product and against automatic differentiation."""

import warnings
from typing import cast

import torch
from torch import Tensor

from signsub.bench import cases
from signsub.bench.timing import interleaved
from signsub.subtractions.mlp import Mlp

BATCH = 256
AUTOMATIC_BATCH = 32  # forward mode is fastest while its tangents fit in the cache


@torch.no_grad()
def network_figures(effort: float) -> dict[str, float]:
    """Time w of the depth-2 `mlp` at 6x6, given ∇S."""
    bare = cases.weight(cases.model(6), "shift")
    mlp = cast(Mlp, cases.subtraction("mlp", bare))
    angles = cases.batch(bare, BATCH)
    size = bare.model.size
    jet = bare.jet(angles, mlp.order)
    parts = angles.float().split(AUTOMATIC_BATCH)
    tangents = torch.rand(BATCH * size, 2 * size)
    matrix = torch.rand(2 * size, 2 * size)
    product = torch.empty_like(tangents)
    own, gemm, automatic = interleaved(
        lambda: mlp.evaluate(jet),
        lambda: torch.mm(tangents, matrix, out=product),
        lambda: [forward_mode_divergence(mlp, part) for part in parts],
        effort=effort,
    )
    return {"network_over_gemm": own / gemm, "divergence_speedup": automatic / own}


def forward_mode_divergence(mlp: Mlp, angles: Tensor) -> Tensor:
    """Return ∇·u as the trace of `torch.func`'s Jacobian."""

    def field(links: Tensor) -> Tensor:
        *hidden, last = mlp.layers
        values = torch.cat([links.cos(), links.sin()])
        for layer in hidden:
            values = torch.celu(layer(values))
        return last(values).view(2, -1)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # torch's forward mode uses its own deprecated compiler
        jacobians = torch.func.vmap(torch.func.jacfwd(field))(angles)
    return torch.complex(*jacobians.diagonal(dim1=2, dim2=3).sum(2).unbind(1))
