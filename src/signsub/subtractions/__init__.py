"""Functions that integrate to zero, taken from the Boltzmann factor to cancel its sign fluctuations."""
