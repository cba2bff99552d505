"""Markov chains for |e^{−S_eff}| and for the subtracted weight |w e^{−S_eff}|."""
