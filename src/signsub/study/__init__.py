"""Joins the library into studies: the config, its grid of points, the store and the tables."""
