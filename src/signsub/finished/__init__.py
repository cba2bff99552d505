"""Runs that have finished: opening them, exporting them, and pruning what none of them needs."""
