"""Ways to compute det K, its derivatives and its low-rank updates. The structure of K picks one."""
