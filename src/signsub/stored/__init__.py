"""Ensembles that a user brings: their files, which are only ever read, and the samples in them."""
