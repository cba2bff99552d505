"""The solver for any blocks.

A link's forward and backward blocks are split into terms of rank one, its channels: K = K₀ + Σ_a h_a u_a v_aᵀ,
where h_a is a constant times e^{±(iz + μδ)}. With T_ab = v_aᵀ K⁻¹ u_b, a change of the link multiplies det K by
det(1 + Δh T), which is as small as the link has channels.
"""

import math
from functools import cached_property

import numpy as np
import torch
from torch import Tensor

from signsub.determinants.algebra import invert_each
from signsub.determinants.dense_route import Channels, Route, plan_routes
from signsub.determinants.dense_sweep import sweep_links
from signsub.determinants.dense_two_valued import DenseTwoValued
from signsub.determinants.matrix import FermionMatrix
from signsub.determinants.solver import Expansion, Links, term_charges
from signsub.jet import ABSENT

NEGLIGIBLE = 1e-13  # of a block's largest singular value


class Dense:
    """A `Solver` that assumes nothing of the blocks. Channels alternate: forward, backward, forward, …."""

    def __init__(self, matrix: FermionMatrix) -> None:
        self.matrix, (starts, ends) = matrix, matrix.lattice.link_ends()
        left, amplitude, right = (
            part.swapaxes(1, 2) for part in _split(np.stack([matrix.forward, matrix.backward], 1))
        )
        self.rank = amplitude.shape[1]
        sites = np.tile(np.stack([starts, ends], 1), self.rank), np.tile(np.stack([ends, starts], 1), self.rank)
        vectors = (part.reshape(len(starts), 2 * self.rank, -1) for part in (left, right))
        rows = (matrix.rows_of(part) for part in sites)
        self.channels = Channels(amplitude.reshape(len(starts), -1), *vectors, *rows)
        self.amplitude, self.left, self.right, self.left_rows, self.right_rows = map(torch.from_numpy, self.channels)
        self.charges = torch.tensor([1.0, -1.0] * self.rank, dtype=torch.float64)

    def expand(self, factors: Tensor, by_mu: bool, by_mass: bool, mixed: bool) -> Expansion:
        """Expand det K about a batch of link factors."""
        slices = factors.split(self.matrix.at_once)
        parts = [self._expand(part, by_mu, by_mass, mixed) for part in slices]
        return Expansion(*map(torch.cat, zip(*parts, strict=True)))

    def sweep(self, state: Links, proposals: Links, thresholds: np.ndarray, backwards: np.ndarray) -> None:
        """Make one Metropolis sweep of each walker, in place."""
        now, new = (
            links._replace(factors=np.stack([links.factors, 1 / links.factors], -1)) for links in (state, proposals)
        )
        sweep_links(*self.routes, now, new, thresholds, backwards)
        state.factors[:] = now.factors[..., 0]

    def two_valued(self, factors: np.ndarray, mu: float) -> DenseTwoValued:
        """Return det K for links that have these two pairs of factors each."""
        return DenseTwoValued(self, factors, mu)

    @cached_property
    def routes(self) -> list[Route]:
        """Return the tables of a sweep forwards, and of one backwards."""
        return plan_routes(self.matrix, self.channels)

    def _expand(self, factors: Tensor, by_mu: bool, by_mass: bool, mixed: bool) -> Expansion:
        green = self.matrix.dense(factors)
        log_det = torch.from_numpy(invert_each(green.numpy()))
        hops = self.amplitude * torch.stack([factors, 1 / factors], 2).repeat(1, 1, self.rank)
        turning, local = 1j * self.charges * hops, self.local(green)
        terms = torch.cat([self._coefficients(hops[..., None] * local), self.minors(local)], 2)

        def force_from(propagator: Tensor) -> Tensor:
            return (turning * self.local(propagator).diagonal(dim1=2, dim2=3)).sum(2)

        mu_response = ABSENT
        if by_mu:
            in_time = torch.arange(factors.shape[1]) < self.matrix.lattice.volume
            change = self.matrix.hopping(in_time * factors, in_time / -factors)
            own = 1j * in_time * (hops * local.diagonal(dim1=2, dim2=3)).sum(2)
            mu_response = own - force_from(green @ change @ green)
        mass_response = -force_from(green @ green) if by_mass else ABSENT
        hessian = self._mixed(green, turning) if mixed else ABSENT
        return Expansion(log_det, green.diagonal(dim1=1, dim2=2).sum(1), terms, mu_response, mass_response, hessian)

    def local(self, green: Tensor) -> Tensor:
        """Return each link's T, (batch, link, channel, channel)."""
        entries = green[:, self.right_rows[:, :, None, :, None], self.left_rows[:, None, :, None, :]]
        return (entries * (self.right[:, :, None, :, None] * self.left[:, None, :, None, :])).flatten(4).sum(4)

    def _coefficients(self, loops: Tensor) -> Tensor:
        """Return the c_k from hT, by turning each link through as many angles as the polynomial has coefficients."""
        turns = torch.arange(1, 2 * self.rank + 1).double()[:, None] * (2j * math.pi / (2 * self.rank + 1))
        changes = (turns * self.charges).expm1()[..., None]
        ratios = _det(torch.eye(2 * self.rank) + changes * loops[:, :, None])
        powers = torch.tensor(term_charges(self.rank)[: 2 * self.rank])
        return (ratios - 1) @ (-turns * powers).exp() / (2 * self.rank + 1)

    def minors(self, local: Tensor) -> Tensor:
        """Return det T and two of its cofactors off the diagonal. Times det K, none depends on the link."""
        size = self.amplitude.abs().sqrt()
        scaled = size[:, :, None] * local * size[:, None, :]
        return torch.stack([_det(scaled), _det(scaled[..., 1:, :-1]), _det(scaled[..., :-1, 1:])], 2)

    def _mixed(self, green: Tensor, turning: Tensor) -> Tensor:
        """Return −tr(G ∂K G ∂'K) for each pair of links."""
        columns = (green[:, :, self.left_rows] * self.left).sum(-1).flatten(2)
        pairs = turning.flatten(1)[..., None] * (columns[:, self.right_rows] * self.right[..., None]).sum(3).flatten(
            1, 2
        )
        return -(pairs * pairs.mT).view(len(green), *self.amplitude.shape, *self.amplitude.shape).sum((2, 4))


def _split(blocks: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return u, the amplitude and v of each block's terms of rank one, by singular values.

    All phases go into the amplitude, so blocks that differ by a sign have the same vectors, and their minors mean
    the same to a network.
    """
    flat = blocks.reshape(*blocks.shape[:2], -1)
    phase = np.exp(1j * np.angle(np.take_along_axis(flat, abs(flat).argmax(2, keepdims=True), 2)))
    left, values, right = np.linalg.svd((blocks / phase[..., None]).round(15) + 0.0)
    rank = max((values > NEGLIGIBLE * values[..., :1]).sum(2).max(), 1)
    return left.swapaxes(2, 3)[:, :, :rank], (values * phase)[..., :rank], right[:, :, :rank]


def _det(small: Tensor) -> Tensor:
    """Return determinants; for the usual two channels a call of LAPACK would cost far more than the formula."""
    if small.shape[-1] == 2:
        return small[..., 0, 0] * small[..., 1, 1] - small[..., 0, 1] * small[..., 1, 0]
    return small[..., 0, 0] if small.shape[-1] == 1 else torch.linalg.det(small)
