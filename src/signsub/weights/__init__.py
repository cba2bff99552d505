"""What is sampled: a model, its variables and perhaps a contour."""
