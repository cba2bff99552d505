"""The XY model in 1+1 dimensions at finite chemical potential."""

import itertools
import math

import numpy as np
import torch
from scipy.special import iv

from signsub import Exact, Model

MAX_STATES = 10_000


class XY(Model):
    """One angle a site, with S = −β Σ [cos(φ_x − φ_{x+t} − iμ) + cos(φ_x − φ_{x+s})]."""

    nt: int
    nx: int
    beta: float
    mu: float

    def action(self, z: torch.Tensor) -> torch.Tensor:
        """Return S for complex angles z of shape (batch, 1, nt, nx)."""
        in_time = torch.cos(z - z.roll(-1, dims=2) - 1j * self.mu)
        in_space = torch.cos(z - z.roll(-1, dims=3))
        return -self.beta * (in_time + in_space).sum(dim=(1, 2, 3))

    def exact(self) -> Exact | None:
        """Sum the character expansion, Z = Σ_q e^{nt μ q} tr T_q^nt, if the lattice is narrow enough."""
        cutoff = largest_current(self.beta, self.mu)
        if (2 * cutoff + 1) ** self.nx > MAX_STATES:
            return None
        states = np.array(list(itertools.product(range(-cutoff, cutoff + 1), repeat=self.nx)))
        charges = np.unique(states.sum(1))
        blocks = (transfer_matrix(states[states.sum(1) == charge], self.beta, cutoff) for charge in charges)
        logs = np.array([log_trace_of_power(block, self.nt) for block in blocks]) + self.nt * self.mu * charges
        log_z = np.logaddexp.reduce(logs)
        return Exact(log_z=log_z, density=np.exp(logs - log_z) @ charges / self.nx, condensate=math.nan)


def largest_current(beta: float, mu: float) -> int:
    """Return where to cut the sum over one link's current k: past the peak, at 1e-3 of its weight I_k(β) e^{|μ|k}."""
    currents = np.arange(100)
    with np.errstate(divide="ignore"):
        logs = np.log(abs(iv(currents, beta))) + abs(mu) * currents
    return int(currents[logs > logs.max() + math.log(1e-3)].max()) + 1


def transfer_matrix(states: np.ndarray, beta: float, cutoff: int) -> np.ndarray:
    """Return T between rows of time-link currents that have one total charge.

    The current is conserved at each site, which fixes a row's space-link currents up to one winding number.
    """
    flows = np.cumsum(states[:, None] - states[None, :], axis=2)
    reach = abs(flows).max() + cutoff
    bessel = iv(np.arange(reach + 1), beta)
    in_space = sum(bessel[abs(flows + winding)].prod(2) for winding in range(-cutoff, cutoff + 1))
    in_time = np.sqrt(bessel[abs(states)].prod(1))
    return in_time[:, None] * in_space * in_time


def log_trace_of_power(matrix: np.ndarray, power: int) -> float:
    """Return log tr M^power of a symmetric matrix, without overflow."""
    levels = np.linalg.eigvalsh(matrix)
    return power * math.log(levels[-1]) + math.log(((levels / levels[-1]) ** power).sum())
