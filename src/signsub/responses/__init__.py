"""Subtractions for the correlators of real fields. Not in the paper."""
