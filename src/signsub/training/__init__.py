"""Optimisation of contours and subtractions, one resumable step at a time."""
