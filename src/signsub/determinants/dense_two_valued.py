"""The solver for any blocks of rank one, on two-valued links."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import torch
from torch import Tensor

from signsub.determinants.algebra import invert_each
from signsub.determinants.dense_sweep import sweep_links
from signsub.determinants.solver import Links
from signsub.determinants.two_valued import Sweep, TwoValuedExpansion

if TYPE_CHECKING:
    from signsub.determinants.dense import Dense


class DenseTwoValued:
    """A `TwoValuedSolver` on the channels and the sweep of a `Dense` one."""

    def __init__(self, solver: "Dense", factors: np.ndarray, mu: float) -> None:
        self.solver, self.matrix, lattice = solver, solver.matrix, solver.matrix.lattice
        self.is_real = not any(
            part.imag.any() for part in (self.matrix.on_site, self.matrix.forward, self.matrix.backward)
        )
        self.rates = (torch.arange(lattice.size) < lattice.volume)[:, None] * solver.charges  # ∂_μ log of each hop
        growth = torch.exp(mu * self.rates)
        self.hops, self.factors = solver.amplitude * growth, (factors * growth[:, None].numpy()).astype(complex)

    def expand(self, states: np.ndarray, derivatives: bool) -> TwoValuedExpansion:
        """Expand det K about a batch of states."""
        slices = torch.from_numpy(self._factors_of(states)).split(self.matrix.at_once)
        log, *rest = map(torch.cat, zip(*(self._expand(part, derivatives) for part in slices), strict=True))
        return TwoValuedExpansion(
            log.numpy(), *((part.real if self.is_real else part).contiguous().numpy() for part in rest)
        )

    def sweeper(self, states: np.ndarray) -> Sweep:
        """Return what sweeps these states."""
        return partial(self._sweep, states)

    def _sweep(self, states: np.ndarray, bars: np.ndarray, backwards: np.ndarray) -> None:
        now, new = (
            Links(part.astype(float), self._factors_of(part), np.ones(part.shape))
            for part in (states, 1 - states[:, None])
        )
        sweep_links(*self.solver.routes, now, new, bars[:, None].copy(), backwards)
        states[:] = now.angles

    def _factors_of(self, states: np.ndarray) -> np.ndarray:
        return self.factors[np.arange(len(self.factors)), states]

    def _expand(self, factors: Tensor, derivatives: bool) -> tuple[Tensor, Tensor, Tensor]:
        green = self.matrix.fixed + self.matrix.hopping(*factors.unbind(2))
        log_det = torch.from_numpy(invert_each(green.numpy()))
        local, by_mu = self.solver.local(green), self.rates * factors
        mu_slope = (self.solver.amplitude * by_mu * local.diagonal(dim1=2, dim2=3)).sum((1, 2))
        loops = self.hops[..., None] * local
        minors = [loops.diagonal(dim1=2, dim2=3), _mixed_det(loops, loops) / 2, self.solver.minors(local)[..., 1:]]
        if derivatives:
            moved = self.solver.local(green @ self.matrix.hopping(*by_mu.unbind(2)) @ green)
            for change in (self.rates[..., None] * local - moved, -self.solver.local(green @ green)):
                varied = self.hops[..., None] * change
                minors += [varied.diagonal(dim1=2, dim2=3), _mixed_det(loops, varied)]
        return log_det, torch.stack([mu_slope, green.diagonal(dim1=1, dim2=2).sum(1)], 1), torch.cat(minors, 2)


def _mixed_det(one: Tensor, other: Tensor) -> Tensor:
    """Return the slope of the determinant of the 2 × 2 matrices `one`, towards `other`."""
    return (one * other.flip(2, 3) * torch.tensor([[1, -1], [-1, 1]])).sum((2, 3))[..., None]
