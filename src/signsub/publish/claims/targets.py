"""Our own targets for the methods that go beyond the paper."""

from collections.abc import Iterator, Mapping

import pandas as pd

from signsub.publish.claims.rows import differences, extreme, from_exact, measured
from signsub.publish.claims.verdicts import Claim, Finding, gains, vanishes, within
from signsub.publish.columns import with_lattice
from signsub.publish.paper import BARRIER_POINT, COUPLINGS, PLATEAU, rows_at

# Each target names its study, so that the best of several tries is never picked: (study, lattice, μ, phase).
PHASE_TARGETS = {
    "gated_at_barrier": ("barrier", "6x6", 0.5, 0.95),
    "gated_at_large_mu": ("equation_of_state", "6x6", 1.0, 0.92),
    "gated_at_large_volume": ("volume", "10x10", 0.5, 0.60),
}
GATED_STUDIES = ("barrier", "equation_of_state", "volume")


def target_claims(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, Claim]]:
    """Yield each target with the studies that decide it.

    A barrier study on its own is a briefly trained demonstration, and is not held to the targets.
    """
    named = [study for study in GATED_STUDIES if study in tables]
    gated = {study: rows_at(tables[study], **COUPLINGS, subtraction="gated") for study in named}
    gated = {study: rows for study, rows in gated.items() if not rows.empty}
    if "volume" in gated or "equation_of_state" in gated:
        yield from _phases(tables)
        yield from _barrier(tables.get("barrier", pd.DataFrame()))
        yield from _no_bias(gated)
    yield from _discrete(tables.get("discrete", pd.DataFrame()))


def ours(key: str, statement: str, claimed: str, quantity: str, finding: Finding) -> Claim:
    """Return a claim that is not the paper's."""
    return Claim(key, statement, claimed, quantity, finding, source="ours")


def reaches_phase(key: str, opening: str, rows: pd.DataFrame, lattice: str, mu: float, target: float) -> list[Claim]:
    """Return the claim that the rows on this lattice and at this μ reach a phase, if there are any such rows."""
    rows = rows_at(with_lattice(rows), lattice=lattice, mu=mu, mass=COUPLINGS["mass"], g2=COUPLINGS["g2"])
    if not rows.empty:  # `rows_at` would take the model for the paper's, and drop lattices in 2+1 dimensions
        rows = rows[rows["model"] == COUPLINGS["model"]]
    if rows.empty:
        return []
    statement = f"{opening} reaches a phase of {target:.2f} on {lattice.replace('x', '×')} at μ = {mu:g}"
    finding = within(*extreme(measured(rows, "phase")), target)
    return [ours(key, statement, f"≥ {target:.2f}", "phase", finding)]


def _phases(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, Claim]]:
    for key, (study, lattice, mu, target) in PHASE_TARGETS.items():
        rows = rows_at(tables.get(study, pd.DataFrame()), **COUPLINGS, method="gated", subtraction="gated")
        for claim in reaches_phase(key, "The gated subtraction", rows, lattice, mu, target):
            yield study, claim


def _barrier(table: pd.DataFrame) -> Iterator[tuple[str, Claim]]:
    if not (rows := rows_at(table, **BARRIER_POINT, contour="shift", subtraction="gated")).empty:
        statement = "On the paper's own contour, the gated subtraction passes the plateau"
        finding = within(*extreme(measured(rows, "phase")), PLATEAU)
        yield "barrier", ours("gated_passes_plateau", statement, f"> {PLATEAU}", "phase", finding)
    neural, smile = (rows_at(table, **BARRIER_POINT, contour=kind, subtraction="none") for kind in ("neural", "smile"))
    if not (gaps := differences(neural, smile, also=())).empty:
        statement = "The learned contour beats the smile contour"
        yield "barrier", ours("neural_beats_smile", statement, "> 0", "phase on neural − on smile", gains(gaps))


def _no_bias(found: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, Claim]]:
    # Studies share their ensembles, so a point counts once.
    rows = pd.concat(found.values(), ignore_index=True).drop_duplicates(["nt", "nx", "mass", "g2", "mu", "contour"])
    statement = "The gated subtraction integrates to zero"
    quantity = "χ² per point of ⟨(w − 1) exp(−i Im S)⟩"
    yield " ".join(found), ours("gated_no_bias", statement, "0", quantity, vanishes(measured(rows, "bias_check")))
    yield " ".join(found), _exact_density("gated", rows)


def _discrete(table: pd.DataFrame) -> Iterator[tuple[str, Claim]]:
    rows = rows_at(table, **(COUPLINGS | {"model": "discrete"}))
    subtracted = rows_at(rows, subtraction="difference")
    bare = rows_at(rows, subtraction="none")
    if subtracted.empty:
        return
    if not (gaps := differences(subtracted[subtracted["mu"] != 0], bare)).empty:
        statement = "Finite differences raise the phase of a discrete model"
        quantity = "phase with difference − with none, mean over μ > 0"
        yield "discrete", ours("difference_helps", statement, "> 0", quantity, gains(gaps))
    yield "discrete", _exact_density("difference", subtracted)


def _exact_density(kind: str, rows: pd.DataFrame) -> Claim:
    return gives_exact(kind, f"The {kind} subtraction gives", "density", rows)


def gives_exact(key: str, opening: str, name: str, rows: pd.DataFrame) -> Claim:
    """Return the claim that these rows have the exact value of an observable; its statement starts with `opening`."""
    exact = f"the exact {name.replace('_', ' ')}"
    finding = vanishes(from_exact(rows, name))
    return ours(f"{key}_{name}", f"{opening} {exact}", "no bias", f"χ² per point against {exact}", finding)
