"""All that is known of each model, contour and subtraction without running it. Nothing here imports torch.

A *kind* states its options, defaults, limits, columns and cost, what it needs and what it offers. A new model, contour
or subtraction is one file of physics, and one entry in one of these tables.
"""
