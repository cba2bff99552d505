"""Hybrid Monte Carlo, in plain NumPy: the strongest sampler that the field's codes commonly use."""

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetri

from signsub.bench.baseline import DenseAction
from signsub.models.thirring import Thirring


class Hmc(DenseAction):
    """One chain on the real plane. Each leapfrog step takes its force from one dense inverse."""

    def __init__(self, model: Thirring, seed: int, length: float, steps: int) -> None:
        super().__init__(model)
        self.random = np.random.default_rng(seed)
        self.length = length
        self.steps = steps
        self.angles = self.random.vonmises(0, self.stiffness, model.size)

    def action_and_force(self, angles: np.ndarray) -> tuple[float, np.ndarray]:
        """Return Re S and −∇Re S."""
        turns = np.exp(1j * angles)
        forward, backward = self.fill(turns)
        # LAPACK reads K as its transpose, so each hop finds the entry of K⁻¹ that closes it at its own index.
        factors, pivots, _ = zgetrf(self.matrix.T)
        log_det = np.log(np.abs(factors.diagonal())).sum()
        inverse = zgetri(factors, pivots, overwrite_lu=True)[0].ravel()
        loops = backward * inverse[self.backward_entries] - forward * inverse[self.forward_entries]
        return self.stiffness * (len(angles) - turns.real.sum()) - log_det, loops.imag - self.stiffness * turns.imag

    def run(self, trajectories: int) -> tuple[np.ndarray, float]:
        """Return the angles after each trajectory, and the acceptance."""
        action, force = self.action_and_force(self.angles)
        kept = []
        accepted = 0
        step = self.length / self.steps
        for _ in range(trajectories):
            momentum = self.random.normal(size=len(self.angles))
            energy = action + momentum @ momentum / 2
            angles = self.angles
            new_force = force
            for turn in range(self.steps):
                momentum = momentum + (step if turn else step / 2) * new_force
                angles = angles + step * momentum
                new_action, new_force = self.action_and_force(angles)
            momentum = momentum + step / 2 * new_force
            if new_action + momentum @ momentum / 2 - energy < self.random.exponential():
                self.angles = angles
                action = new_action
                force = new_force
                accepted = accepted + 1
            kept.append(self.angles)
        return np.array(kept), accepted / trajectories
