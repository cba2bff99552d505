"""What is kept under results/cache: its names, its files, and reading and pruning them."""
