"""Observables that are arrays: what they all have, and correlators."""
