"""What is made from finished tables: claims, LaTeX, and the comparison of two runs."""

from signsub.publish.claims import write_claims
from signsub.publish.comparison import Comparison, compare
from signsub.publish.latex import write_latex

__all__ = ["Comparison", "compare", "write_claims", "write_latex"]
