"""Least squares with many candidate columns, of which only those are taken that a pool can tell from chance.

Each function takes several problems at once, such as one for each frequency, as their `gram` matrices: the
covariances (problem, column, column) of the candidates and then of the targets.
"""

import torch
from torch import Tensor

CHANCE = 6.0  # a column must explain this many times the share of the variance that it would by chance
LEAST_NEW = 1e-10  # the share of a column's variance that the chosen ones must leave, or it is their rounding
LEAST_LEFT = 1e-13  # likewise of a target


def covariances(columns: Tensor) -> Tensor:
    """Return the gram matrices of (problem, sample, column) values."""
    centred = columns - columns.mean(1, keepdim=True)
    return centred.mH @ centred / columns.shape[1]


def select(gram: Tensor, targets: int, samples: int, most: int, given: int = 0) -> list[int]:
    """Return the first `given` columns, and then in turn those that most lower the log variances of the targets."""
    gram = _normalised(gram)
    candidates = gram.shape[1] - targets
    # This is Cholesky's decomposition, with pivots. These two lose what the chosen columns explain.
    variances = gram.diagonal(dim1=1, dim2=2).real
    with_targets = gram[:, :candidates, candidates:]
    factor = gram[:, :, :0]
    chosen: list[int] = []
    while len(chosen) < given + most:
        new, left = variances.split([candidates, targets], 1)
        explained = with_targets.abs().square() / (new[:, :, None] * left[:, None])
        counts = (new[:, :, None] > LEAST_NEW) & (left[:, None] > LEAST_LEFT)
        gains = -torch.log1p(-torch.where(counts, explained, 0).clamp(max=1 - LEAST_LEFT)).mean((0, 2))
        best = len(chosen) if len(chosen) < given else int(gains.argmax())
        if len(chosen) >= given and not gains[best] > CHANCE / samples:
            break
        chosen.append(best)
        scale = torch.where(new[:, best] > LEAST_NEW, new[:, best].rsqrt(), 0)
        column = (gram[:, :, best, None] - factor @ factor[:, best, None].mH) * scale[:, None, None]
        factor = torch.cat([factor, column], 2)
        variances = variances - column[..., 0].abs().square()
        with_targets = with_targets - column[:, :candidates] @ column[:, candidates:].mH
    return chosen


def solve(gram: Tensor, targets: int) -> Tensor:
    """Return the (problem, column, target) multiples of the columns that come closest to each target."""
    columns = gram.shape[1] - targets
    sizes = _sizes(gram)
    normalised = _normalised(gram)
    inverse = torch.linalg.pinv(normalised[:, :columns, :columns], rtol=LEAST_LEFT, hermitian=True)
    multiples = inverse @ normalised[:, :columns, columns:]
    return multiples * sizes[:, None, columns:] / sizes[:, :columns, None]


def _sizes(gram: Tensor) -> Tensor:
    variances = gram.diagonal(dim1=1, dim2=2).real
    return torch.where(variances > 0, variances.sqrt(), torch.inf)


def _normalised(gram: Tensor) -> Tensor:
    sizes = _sizes(gram)
    return gram / sizes[:, :, None] / sizes[:, None]
