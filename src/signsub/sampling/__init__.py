"""Markov chains for |e^{−S_eff}| and for the subtracted weight |w e^{−S_eff}|."""

from signsub.blocks import BLOCK, WALKERS, blocks_needed
from signsub.sampling.stream import Stream

__all__ = ["BLOCK", "WALKERS", "Stream", "blocks_needed"]
