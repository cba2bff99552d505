"""What is made from finished tables: claims, LaTeX, and the comparison of two runs."""
