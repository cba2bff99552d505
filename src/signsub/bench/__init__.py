"""The benchmark: each hot path timed beside a baseline, or beside the work that it cannot avoid."""
