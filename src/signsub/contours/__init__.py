"""Integration contours z(x), which turn S into S_eff = S(z) − log det ∂z/∂x."""
