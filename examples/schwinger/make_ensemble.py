"""Hybrid Monte Carlo for the two-flavour Schwinger model, in NumPy alone. It stands for a code of your own.

`python make_ensemble.py` writes links.npy: one chain of unit complex links, as (sample, direction, x, t).
"""

import numpy as np

L, BETA, KAPPA = 8, 2.0, 0.276
SAMPLES, THERMALISATION = 1600, 50
STEPS, LENGTH = 12, 1.0  # of a trajectory
GAMMA = np.array([[[1, 0], [0, -1]], [[0, 1], [1, 0]]])

sites = np.arange(L * L).reshape(L, L)  # [t, x]
ahead = np.array([np.roll(sites, -1, axis).ravel() for axis in (0, 1)])
boundary = np.ones((2, L, L))
boundary[0, -1] = -1  # fermions are antiperiodic in time


def action_and_force(angles: np.ndarray) -> tuple[float, np.ndarray]:
    """Return S = −β Σ cos P − 2 log |det D| and its gradient, for angles [direction, t, x]."""
    plaquettes = angles[0] + np.roll(angles[1], -1, 0) - np.roll(angles[0], -1, 1) - angles[1]
    sines = BETA * np.sin(plaquettes)
    force = np.array([sines - np.roll(sines, 1, 1), np.roll(sines, 1, 0) - sines])

    links = (boundary * np.exp(1j * angles)).reshape(2, -1, 1, 1)
    forward = -KAPPA * links * (np.eye(2) - GAMMA[:, None])
    backward = -KAPPA * links.conj() * (np.eye(2) + GAMMA[:, None])
    here = sites.ravel()
    dirac = np.eye(2 * L * L, dtype=complex)
    blocks = dirac.reshape(L * L, 2, L * L, 2)
    blocks[here, :, ahead] += forward
    blocks[ahead, :, here] += backward

    green = np.linalg.inv(dirac).reshape(blocks.shape)
    loops = forward @ green[ahead, :, here] - backward @ green[here, :, ahead]
    force += 2 * np.trace(loops, axis1=2, axis2=3).imag.reshape(force.shape)
    return -BETA * np.cos(plaquettes).sum() - 2 * np.linalg.slogdet(dirac).logabsdet, force


def main() -> None:
    """Run the chain, and save it."""
    random = np.random.default_rng(1)
    angles = random.normal(0, 0.4, (2, L, L))
    action, force = action_and_force(angles)
    chain = []
    for _ in range(THERMALISATION + SAMPLES):
        momenta = random.normal(size=angles.shape)
        energy = action + (momenta**2).sum() / 2
        step = LENGTH / STEPS * random.uniform(0.7, 1.3)
        moved, new_force = angles, force
        for _ in range(STEPS):
            momenta = momenta - step / 2 * new_force
            moved = moved + step * momenta
            new_action, new_force = action_and_force(moved)
            momenta = momenta - step / 2 * new_force
        if new_action + (momenta**2).sum() / 2 - energy < random.exponential():
            angles, action, force = moved, new_action, new_force
        chain.append(np.exp(1j * angles).transpose(0, 2, 1))
    np.save("links.npy", np.array(chain[THERMALISATION:], dtype=np.complex64))


if __name__ == "__main__":
    main()
