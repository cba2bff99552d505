"""The paper's claims about the depth of a network and the length of its training."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from signsub.publish.claims.rows import differences, extreme, measured, with_scatter
from signsub.publish.claims.verdicts import INCONCLUSIVE, NOT_REPRODUCED, SIGMAS, Claim, Finding, gains, within
from signsub.publish.columns import USABLE
from signsub.publish.numbers import with_error
from signsub.publish.paper import BARRIER_POINT, PLATEAU, WORST_TO_BEST, rows_at

# The paper's "about": a factor 1.5 either way on its ratio, a quarter either way on its plateau.
RATIO_SLACK = 1.5
PLATEAU_SLACK = 0.25
LARGEST_RISE = 1.15  # of a plateau, from one C to the next
# A grid that stops short of these cannot contradict the paper's deep, carefully trained networks.
DEEP = 3
CAREFUL = 30
NAMED = {"depth": 2, "care": 1}  # the one network that the paper's text names
UNSTATED = "The paper's text does not give its depths or its values of C."


def depth_claims(table: pd.DataFrame) -> Iterator[Claim]:
    """Judge the networks on the shift contour at 6×6, μ = 0.5."""
    rows = with_scatter(_precise(rows_at(table, **BARRIER_POINT, contour="shift")))
    networks, bare = (rows_at(rows, subtraction=kind) for kind in ("mlp", "none"))
    if networks.empty:
        return
    if not bare.empty:
        quantity = "lowest phase − bare phase, each as Z/Z_Q"
        yield Claim("networks_help", "Every network raises the phase", "> 0", quantity, _all_help(networks, bare))
    deepest, shallowest = (rows_at(networks, depth=depth) for depth in networks["depth"].agg(["max", "min"]))
    if networks["depth"].nunique() > 1:
        finding = gains(differences(deepest, shallowest, also=("care",)))
        quantity = "phase of the deepest − of the shallowest, mean over C"
        yield Claim("depth_helps", "Deeper networks do better", "> 0", quantity, finding)
    if len(networks) > 1:
        statement = "The best network beats the worst by a factor of about 3"
        finding = _allow_for_grid(_worst_to_best(networks), networks)
        yield Claim("worst_to_best", statement, f"about {WORST_TO_BEST:g}", "highest phase / lowest phase", finding)
    statement = f"Deep, carefully trained networks have a phase near {PLATEAU}"
    quantity = "mean phase of the two greatest depths from 2 up, at the largest C"
    yield Claim("plateau", statement, f"about {PLATEAU}", quantity, _allow_for_grid(_plateau(networks), networks))
    if networks["care"].nunique() > 1:
        statement = "Longer training no longer helps them"
        quantity = "that mean at the largest C / at the next"
        yield Claim("plateau_in_care", statement, "about 1", quantity, _allow_for_grid(_rise(networks), networks))
    if (deep := networks[networks["depth"] >= 2])[["depth", "care"]].nunique().min() > 1:
        statement = "From two layers up, longer training buys more than depth"
        quantity = "slope of the phase in log C − in log depth"
        yield Claim("care_beats_depth", statement, "> 0", quantity, _allow_for_grid(_slopes(deep), networks))


def _precise(rows: pd.DataFrame) -> pd.DataFrame:
    """Take Z/Z_Q for the phase where a row has it. At a phase of 0.007 the direct mean is mostly noise."""
    if "phase_from_z" not in rows:
        return rows
    return rows.assign(
        **{f"phase{end}": rows[f"phase_from_z{end}"].fillna(rows[f"phase{end}"]) for end in ("", "_err")}
    )


def _all_help(networks: pd.DataFrame, bare: pd.DataFrame) -> Finding:
    gaps = differences(networks, bare)
    finding = within(*extreme(gaps), 0).given(
        f"Only networks from depth {NAMED['depth']} and C = {NAMED['care']} up, which the text names, can refute it."
    )
    finding = finding.noting(f"Of {len(gaps)} networks, {(gaps['value'] > SIGMAS * gaps['error']).sum()} raise it.")
    named = networks[(networks["depth"] >= NAMED["depth"]) & (networks["care"] >= NAMED["care"])]
    is_refuted = within(*extreme(differences(named, bare)), 0).verdict == NOT_REPRODUCED
    return finding if is_refuted else finding.excused(UNSTATED)


def _ratio(networks: pd.DataFrame) -> tuple[float, float]:
    phases = measured(networks, "phase")
    worst, worst_error = extreme(phases)
    best, best_error = extreme(phases, largest=True)
    # A ratio over a phase that is compatible with zero has no meaningful error.
    worst = worst if worst > SIGMAS * worst_error else math.nan
    return best / worst, best / worst * math.hypot(best_error / best, worst_error / worst)


def _worst_to_best(networks: pd.DataFrame) -> Finding:
    finding = within(*_ratio(networks), WORST_TO_BEST / RATIO_SLACK, WORST_TO_BEST * RATIO_SLACK)
    finding = finding.given("A larger factor refutes nothing, since our worst network may be worse than the paper's.")
    if not finding.value > WORST_TO_BEST:
        return finding
    factors = [(least, with_error(*_ratio(networks[networks["depth"] >= least]))) for least in (1, 2)]
    notes = [f"From depth {least} up it is {factor}." for least, factor in factors if factor]
    return finding.excused(UNSTATED).noting(" ".join(notes))


def _deepest_two(networks: pd.DataFrame, care: float) -> pd.DataFrame:
    """Return the phases at the grid's two greatest depths from 2 up, as far as they are reliable."""
    depths = sorted(set(networks["depth"][networks["depth"] >= 2]))[-2:]
    rows = networks[(networks["care"] == care) & networks["depth"].isin(depths)]
    return measured(rows, "phase").dropna().groupby(rows["depth"]).mean()


def _mean(phases: pd.DataFrame) -> tuple[float, float]:
    return (phases["value"].mean(), math.hypot(*phases["error"]) / 2) if len(phases) == 2 else (math.nan, math.nan)


def _plateau(networks: pd.DataFrame) -> Finding:
    phases = _deepest_two(networks, networks["care"].max())
    finding = within(*_mean(phases), PLATEAU * (1 - PLATEAU_SLACK), PLATEAU * (1 + PLATEAU_SLACK))
    finding = finding.given(f"Nor if the two differ by over {PLATEAU_SLACK:.0%}.")
    if len(phases) < 2:
        return replace(finding, verdict=INCONCLUSIVE, note="A plateau needs two reliable depths from 2 up.")
    if abs(phases["value"].diff().iloc[-1]) - SIGMAS * math.hypot(*phases["error"]) > PLATEAU_SLACK * finding.value:
        return replace(finding, verdict=NOT_REPRODUCED, note="The phase still changes with depth.")
    return finding


def _rise(networks: pd.DataFrame) -> Finding:
    cares = sorted(networks["care"].unique())[-2:]
    (before, before_error), (after, after_error) = (_mean(_deepest_two(networks, care)) for care in cares)
    error = after / before * math.hypot(before_error / before, after_error / after)
    finding = within(after / before, error, round(1 / LARGEST_RISE, 2), LARGEST_RISE)
    finding = finding.given("A rise that stays below the paper's plateau refutes nothing.")
    finding = finding.noting(f"From C = {cares[0]:g} to {cares[1]:g}.")
    return finding.excused(UNSTATED) if before < after < PLATEAU * (1 + PLATEAU_SLACK) else finding


def _slopes(networks: pd.DataFrame) -> Finding:
    """Fit a plane. A training's time is linear in both C and depth, so the two slopes are at equal cost."""
    phases = measured(networks, "phase").dropna()
    design = np.column_stack(
        [np.ones(len(phases)), np.log(networks.loc[phases.index, ["care", "depth"]].to_numpy(float))]
    )
    if not len(phases) or np.linalg.matrix_rank(design) < 3:
        return within(math.nan, math.nan, 0)
    shares = [0, 1, -1] @ np.linalg.pinv(design)
    return within(float(shares @ phases["value"]), math.hypot(*shares * phases["error"]), 0)


def _allow_for_grid(finding: Finding, networks: pd.DataFrame) -> Finding:
    depth, care = networks.loc[networks["status"].isin(USABLE), ["depth", "care"]].max()
    if depth >= DEEP and care >= CAREFUL:
        return finding
    return finding.excused(
        f"The grid stops at depth {depth:g} and C = {care:g}; to refute this needs depth {DEEP} and C = {CAREFUL}."
    )
