"""Markov chains for |e^{−S_eff}| and for the subtracted weight |w e^{−S_eff}|."""

from signsub.sampling.stream import BLOCK, WALKERS, Stream, blocks_needed

__all__ = ["BLOCK", "WALKERS", "Stream", "blocks_needed"]
