"""Our own targets for the Hubbard model."""

from collections.abc import Iterator, Mapping

import pandas as pd

from signsub.publish.claims.rows import extreme, measured
from signsub.publish.claims.targets import gives_exact, ours
from signsub.publish.claims.verdicts import Claim, within
from signsub.publish.paper import rows_at

DOPED = {"model": "hubbard", "graph": "4x4", "u": 6, "beta": 4, "nt": 40, "mu": -1.6}
TETRAHEDRON = {"model": "hubbard", "graph": "tetrahedron", "u": 6, "beta": 3}
SIGN_TARGET = 0.8
OBSERVABLES = ("density", "double_occupancy", "energy")


def hubbard_claims(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, Claim]]:
    """Yield each target with the study that decides it."""
    rows = rows_at(tables.get("hubbard_methods", pd.DataFrame()), **DOPED, method="gated", subtraction="gated")
    if not rows.empty:
        statement = f"On the doped 4×4 Hubbard model, gated reaches a sign of {SIGN_TARGET:.2f}"
        finding = within(*extreme(measured(rows, "phase")), SIGN_TARGET)
        yield "hubbard_methods", ours("hubbard_sign", statement, f"≥ {SIGN_TARGET:.2f}", "phase", finding)
    # The two methods share their ensembles, so each is judged alone.
    for subtraction, words in (("none", "plain sampling"), ("gated", "gated")):
        rows = rows_at(tables.get("tetrahedron", pd.DataFrame()), **TETRAHEDRON, subtraction=subtraction)
        for name in () if rows.empty else OBSERVABLES:
            yield "tetrahedron", gives_exact(f"hubbard_{subtraction}", f"On the tetrahedron, {words} gives", name, rows)
