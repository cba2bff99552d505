"""The paper's claims about the depth of a network and the length of its training."""

import math
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from signsub.publish.claims.rows import differences, extreme, measured
from signsub.publish.claims.verdicts import INCONCLUSIVE, NOT_REPRODUCED, SIGMAS, Claim, Finding, gains, within
from signsub.publish.paper import BARRIER_POINT, PLATEAU, WORST_TO_BEST, rows_at

# The paper's "about": a factor 1.5 either way on its ratio, a quarter either way on its plateau.
RATIO_SLACK = 1.5
PLATEAU_SLACK = 0.25
# A grid that stops short of these cannot contradict the paper's deep, carefully trained networks.
DEEP, CAREFUL = 3, 10


def depth_claims(table: pd.DataFrame) -> Iterator[Claim]:
    """Judge the networks on the shift contour at 6×6, μ = 0.5."""
    networks, bare = (rows_at(table, **BARRIER_POINT, contour="shift", subtraction=kind) for kind in ("mlp", "none"))
    if networks.empty:
        return
    if not bare.empty:
        finding = within(*extreme(differences(networks, bare)), 0)
        yield Claim("networks_help", "Every network raises the phase", "> 0", "lowest phase − bare phase", finding)
    deepest, shallowest = (rows_at(networks, depth=depth) for depth in networks["depth"].agg(["max", "min"]))
    if networks["depth"].nunique() > 1:
        finding = gains(differences(deepest, shallowest, also=("care",)))
        quantity = "phase of the deepest − of the shallowest, mean over C"
        yield Claim("depth_helps", "Deeper networks do better", "> 0", quantity, finding)
    if len(networks) > 1:
        statement = "The best network beats the worst by a factor of about 3"
        finding = _allow_for_grid(_worst_to_best(networks), networks)
        yield Claim("worst_to_best", statement, f"about {WORST_TO_BEST:g}", "highest phase / lowest phase", finding)
    statement = f"Deep, carefully trained networks reach a plateau near {PLATEAU}"
    quantity = "mean phase of the two greatest depths from 2 up, at the largest C"
    yield Claim("plateau", statement, f"about {PLATEAU}", quantity, _allow_for_grid(_plateau(networks), networks))


def _worst_to_best(networks: pd.DataFrame) -> Finding:
    phases = measured(networks, "phase")
    (worst, worst_error), (best, best_error) = extreme(phases), extreme(phases, largest=True)
    # A ratio over a phase that is compatible with zero has no meaningful error.
    worst = worst if worst > SIGMAS * worst_error else math.nan
    error = best / worst * math.hypot(best_error / best, worst_error / worst)
    return within(best / worst, error, WORST_TO_BEST / RATIO_SLACK, WORST_TO_BEST * RATIO_SLACK)


def _plateau(networks: pd.DataFrame) -> Finding:
    careful = rows_at(networks, care=networks["care"].max())
    phases = measured(careful[careful["depth"] >= 2].sort_values("depth"), "phase").dropna().tail(2)
    # The rows may share an ensemble, so their mean is granted no smaller error than one of them has.
    value, error = phases["value"].mean(), phases["error"].mean()
    finding = within(value, error, PLATEAU * (1 - PLATEAU_SLACK), PLATEAU * (1 + PLATEAU_SLACK))
    finding = replace(finding, criterion=f"{finding.criterion} Nor if the two differ by over {PLATEAU_SLACK:.0%}.")
    if len(phases) < 2:
        return replace(finding, verdict=INCONCLUSIVE, note="A plateau needs two reliable depths from 2 up.")
    if abs(phases["value"].diff().iloc[-1]) - SIGMAS * math.hypot(*phases["error"]) > PLATEAU_SLACK * value:
        return replace(finding, verdict=NOT_REPRODUCED, note="The phase still changes with depth.")
    return finding


def _allow_for_grid(finding: Finding, networks: pd.DataFrame) -> Finding:
    depth, care = networks["depth"].max(), networks["care"].max()
    if finding.verdict != NOT_REPRODUCED or (depth >= DEEP and care >= CAREFUL):
        return finding
    note = f"The grid stops at depth {depth:g} and C = {care:g}; to refute this needs depth {DEEP} and C = {CAREFUL}."
    return replace(finding, verdict=INCONCLUSIVE).noting(note)
