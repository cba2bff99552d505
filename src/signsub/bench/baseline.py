"""The field's usual sampler, in plain NumPy."""

import numpy as np

from signsub.models.thirring import Thirring

ACCEPTANCE = 0.4
TUNING_PROPOSALS = 200


class DenseAction:
    """K on the real plane, with its index tables made once.

    Both extents must be at least 4, so that no two links share an entry of K.
    """

    def __init__(self, model: Thirring) -> None:
        nu, t, x = np.indices(model.shape).reshape(3, -1)
        start = t * model.nx + x
        end = (t + 1 - nu) % model.nt * model.nx + (x + nu) % model.nx
        eta = np.where(nu == 0, np.where(t == 0, -1, 1), (-1) ** t)
        fugacity = np.exp(model.mu * (nu == 0))
        self.forward_entries = start * model.volume + end
        self.backward_entries = end * model.volume + start
        self.forward = eta * fugacity / 2 + 0j
        self.backward = -eta / fugacity / 2 + 0j
        self.matrix = model.mass * np.eye(model.volume, dtype=complex)
        self.entries = self.matrix.reshape(-1)
        self.stiffness = model.stiffness

    def fill(self, turns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Leave K in `matrix` for these e^{iA}, and return each link's forward and backward entry."""
        self.entries[self.forward_entries] = forward = self.forward * turns
        self.entries[self.backward_entries] = backward = self.backward * turns.conj()
        return forward, backward


class DenseMetropolis(DenseAction):
    """One chain, which moves all links by a Gaussian step and takes one dense determinant for it.

    Random numbers are drawn in bulk, and the present action is kept.
    """

    def __init__(self, model: Thirring, seed: int) -> None:
        super().__init__(model)
        self.random = np.random.default_rng(seed)
        self.angles = np.zeros(model.size)
        self.step = 0.1

    def real_action(self, angles: np.ndarray) -> float:
        """Return Re S, and leave K in `matrix`."""
        turns = np.exp(1j * angles)
        self.fill(turns)
        return self.stiffness * (len(angles) - turns.real.sum()) - np.linalg.slogdet(self.matrix)[1]

    def run(self, proposals: int, spacing: int) -> tuple[np.ndarray, float]:
        """Return the angles after every `spacing` proposals, and the acceptance."""
        moves = self.random.normal(0, self.step, (proposals, len(self.angles)))
        thresholds = self.random.exponential(size=proposals).tolist()
        action = self.real_action(self.angles)
        kept = []
        accepted = 0
        for count, (move, threshold) in enumerate(zip(moves, thresholds, strict=True), 1):
            proposal = self.angles + move
            proposed = self.real_action(proposal)
            if proposed - action < threshold:
                self.angles = proposal
                action = proposed
                accepted = accepted + 1
            if count % spacing == 0:
                kept.append(self.angles)
        return np.array(kept), accepted / proposals

    def tune(self, rounds: int = 40) -> None:
        """Thermalise, while steering the step ever more gently towards 40% acceptance."""
        for turn in range(rounds):
            acceptance = self.run(TUNING_PROPOSALS, TUNING_PROPOSALS)[1]
            self.step *= np.exp((acceptance - ACCEPTANCE) * 4 / (turn + 2))
