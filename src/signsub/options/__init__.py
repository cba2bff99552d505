"""Typed options as people write them, and their mistakes in plain words. Kinds and configs are built from these."""
