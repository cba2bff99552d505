"""Integration contours z(A), which turn S into S_eff = S(z) − log det ∂z/∂A."""
