"""Binary links by brute force."""

import itertools

import numpy as np
import torch


def every_state(bare):
    """Return all states, and the product of their links' chances."""
    states, chances = np.array(list(itertools.product([0, 1], repeat=bare.model.size))), bare.links.chances
    return torch.from_numpy(states).double(), torch.from_numpy(np.where(states, chances, 1 - chances).prod(1))


def random_states(bare, count=2, seed=0):
    return torch.from_numpy(np.random.default_rng(seed).random((count, bare.model.size)) < 0.2).double()


def with_each_flip(states):
    """Return one state after the flip of each link in turn."""
    return (states - torch.eye(len(states))).abs()


def matrix_of(bare, states, mu=None):
    """Return K, from the blocks and the dense route that the angles use."""
    model, factors = bare.fermions, bare.links.factors[np.arange(bare.model.size), np.asarray(states, int)]
    growth = np.exp((model.mu if mu is None else mu) * (np.arange(model.size) < model.volume)) + 0j
    hops = (torch.from_numpy(part[None]) for part in (factors[:, 0] * growth, factors[:, 1] / growth))
    return (model.fermion_blocks.fixed + model.fermion_blocks.hopping(*hops))[0].numpy()
