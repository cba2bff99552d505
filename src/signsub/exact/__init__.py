"""Exact solutions, against which the Monte Carlo results are held. Nothing here imports torch."""
