"""Trying a user's classes before a run, since reading a config does not run them."""

from collections.abc import Iterable

from signsub.config.grid import Point

OWN_CODE_TRIED = "SIGNSUB_OWN_CODE_TRIED"
"""The environment variable by which `signsub run` spares the Snakefile a second try."""


def try_own_code(points: Iterable[Point]) -> None:
    """Refuse a class or an ensemble that would fail late or give a wrong number. Only those make this import torch."""
    with_own_code = [point for point in points if point.own_parts or point.ensemble]
    if with_own_code:
        from signsub.stages.own_checks import check_own_code

        check_own_code(with_own_code)
