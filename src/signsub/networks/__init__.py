"""Building blocks of the learned contours and subtractions."""
