"""Cavity terms: for each variable, numbers that sum to zero over that variable, whatever the others are."""
