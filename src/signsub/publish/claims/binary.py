"""Our own targets for binary links."""

from collections.abc import Iterator, Mapping

import pandas as pd

from signsub.publish.claims.rows import differences
from signsub.publish.claims.targets import gives_exact, ours, reaches_phase
from signsub.publish.claims.verdicts import Claim, vanishes
from signsub.publish.paper import COUPLINGS, rows_at

# Each target names its study, so that the best of several tries is never picked: (study, lattice, μ, phase).
PHASE_TARGETS = (
    ("large_volume", "16x16", 0.5, 0.98),
    ("large_volume", "32x32", 0.5, 0.8),
    ("cold_space", "8x4x4", 1.0, 0.96),
    ("cold_space", "12x4x4", 1.0, 0.65),
    ("cold_space", "8x8x8", 0.75, 0.6),
)
OBSERVABLES = ("density", "condensate")


def binary_claims(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, Claim]]:
    """Yield each target with the study that decides it."""
    yield from _phases(tables)
    yield from (("cold", claim) for claim in _exact(tables.get("cold", pd.DataFrame())))
    yield from (("volume", claim) for claim in _like_smile(tables.get("volume", pd.DataFrame())))


def _phases(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, Claim]]:
    for study, lattice, mu, target in PHASE_TARGETS:
        rows = rows_at(tables.get(study, pd.DataFrame()), contour="binary", subtraction="gated")
        for claim in reaches_phase(f"binary_at_{lattice}", "On binary links, gated", rows, lattice, mu, target):
            yield study, claim


def _exact(table: pd.DataFrame) -> Iterator[Claim]:
    """The two methods share their ensembles, so each is judged alone."""
    for subtraction, words in (("none", "Binary links"), ("gated", "Binary links with gated")):
        rows = rows_at(table, **COUPLINGS, contour="binary", subtraction=subtraction)
        for name in () if rows.empty else OBSERVABLES:
            yield gives_exact(f"binary_{subtraction}", f"{words} give", name, rows)


def _like_smile(table: pd.DataFrame) -> Iterator[Claim]:
    rows = rows_at(table, **COUPLINGS, nt=12, nx=12, subtraction="gated")
    binary = rows_at(rows, contour="binary")
    smile = rows_at(rows, contour="smile")
    for name in () if binary.empty or smile.empty else OBSERVABLES:
        statement = f"Binary links and the smile contour give one {name} on 12×12"
        finding = vanishes(differences(binary, smile, name, also=()))
        yield ours(f"binary_like_smile_{name}", statement, "0", "χ² of their difference, each with gated", finding)
