"""The action's derivatives, against the inverse that they need."""

import numpy as np
import torch

from signsub.bench import cases
from signsub.bench.baseline import DenseMetropolis
from signsub.bench.timing import interleaved
from signsub.determinants.algebra import invert
from signsub.jet import Order
from signsub.models.thirring import Thirring

BATCH = 64


def derivative_figures(effort: float) -> dict[str, float]:
    """Time S, ∇S and the Hessian's diagonal at 10x10 against the faster of two inversions."""
    model = cases.model(10)
    bare = cases.weight(model)
    angles = cases.batch(bare, BATCH)
    matrices = even_odd_matrices(model, angles.numpy())
    jet, lapack, compiled = interleaved(
        lambda: bare.jet(angles, Order.CURVATURE),
        lambda: torch.linalg.inv(torch.from_numpy(matrices)),
        lambda: [invert(matrix.copy()) for matrix in matrices],
        effort=effort,
    )
    return {"derivatives_over_inverse": jet / min(lapack, compiled), "derivatives_over_lapack": jet / lapack}


def even_odd_matrices(model: Thirring, angles: np.ndarray) -> np.ndarray:
    """Return m² − K_eo K_oe of each configuration."""
    dense = DenseMetropolis(model, cases.SEED)
    even = np.indices(model.shape[1:]).sum(0).ravel() % 2 == 0
    matrices = []
    for links in angles:
        dense.real_action(links)
        hopping = dense.matrix[even][:, ~even] @ dense.matrix[~even][:, even]
        matrices.append(model.mass**2 * np.eye(len(hopping)) - hopping)
    return np.array(matrices)
