"""The paper's claims about a subtraction on top of a contour. It does not say how many terms that contour has."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import pandas as pd

from signsub.publish.claims.rows import differences, with_scatter
from signsub.publish.claims.targets import ours
from signsub.publish.claims.verdicts import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, SIGMAS, Claim, Finding, gains
from signsub.publish.numbers import with_error
from signsub.publish.paper import HYBRID, SMALL_LATTICE, rows_at

SMALL_MU = 0.5  # up to here is the paper's "small values of μ"
CAREFUL, CONTOURS = 30, 3  # a smaller C, or fewer numbers of terms, refute nothing
UNSTATED = "The paper does not say how many terms its contour has."

Gaps = dict[float, pd.DataFrame]  # the hybrid's phase less its contour's, by the number of terms


def hybrid_claims(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, Claim]]:
    """Judge the hybrid on 4×4, by the scan if there is one. Its label tells its training."""
    scan = _rows(tables.get("hybrid_scan", pd.DataFrame()))
    rows = _rows(tables.get("hybrid", pd.DataFrame()))
    if scan.empty:
        yield from (("hybrid", claim) for claim in _as_stated(rows))
    else:
        yield from (("hybrid_scan", claim) for claim in _as_stated(scan))
    pooled = rows_at(rows, method="hybrid_pool", subtraction="hybrid", **HYBRID)
    if not (gaps := differences(pooled, rows_at(rows, subtraction="none"))).empty:
        statement = "Trained on a pool, the hybrid beats the smile contour alone"
        quantity = "phase with hybrid − with none, mean over μ > 0"
        yield "hybrid", ours("hybrid_pool_beats_contour", statement, "> 0", quantity, gains(gaps))


def _rows(table: pd.DataFrame) -> pd.DataFrame:
    rows = rows_at(table, **SMALL_LATTICE, contour="smile")
    return rows if rows.empty else with_scatter(rows[rows["mu"] > 0])


def _as_stated(rows: pd.DataFrame) -> Iterator[Claim]:
    hybrids = rows_at(rows, method="hybrid", subtraction="hybrid", depth=HYBRID["depth"])
    if hybrids.empty or (longest := hybrids["care"].max()) < (printed := HYBRID["care"]):
        return
    small = rows[rows["mu"] <= SMALL_MU]
    large = rows[rows["mu"] > SMALL_MU]
    gain = "phase with hybrid − with none"
    at_small = f"μ ≤ {SMALL_MU}"
    at_large = f"μ > {SMALL_MU}"
    if gaps := _gaps(large, longest):
        finding = _on_every_contour(gaps).given(f"To refute it needs C = {CAREFUL}.")
        finding = finding if longest >= CAREFUL else finding.excused("The paper itself blames a small C for a loss.")
        quantity = f"{gain}, at C = {longest:g} and {at_large}"
        yield Claim("hybrid_beats_contour", "The hybrid can beat its contour", "> 0", quantity, finding)
    if gaps := _gaps(large, printed):
        statement = f"At C = {printed} the hybrid beats its contour at large μ"
        yield Claim("hybrid_wins_at_large_mu", statement, "> 0", f"{gain}, at {at_large}", _on_every_contour(gaps))
    if before := _gaps(small, printed):
        statement = f"At C = {printed} the hybrid loses to its contour at small μ"
        yield Claim(
            "hybrid_loses_at_small_mu", statement, "< 0", f"{gain}, at {at_small}", _on_every_contour(before, -1)
        )
        if longest > printed and (after := _gaps(small, longest)):
            quantity = f"{gain}, at C = {longest:g} and {at_small}"
            yield Claim(
                "care_removes_loss", "A larger C removes that loss", "≥ 0", quantity, _cured(before, after, longest)
            )


def _gaps(rows: pd.DataFrame, care: float) -> Gaps:
    found = {}
    for terms, one in rows.groupby(rows.get("terms", pd.Series(0, rows.index))):  # 0 where it is no axis
        hybrids = rows_at(one, method="hybrid", subtraction="hybrid", depth=HYBRID["depth"], care=care)
        found[terms] = differences(hybrids, rows_at(one, subtraction="none"))
    return {terms: gaps for terms, gaps in found.items() if not gaps.empty}


def _summary(gaps: Gaps, verdict: str, criterion: str) -> Finding:
    """Return the mean over all contours, with each one's in the note."""
    each = {terms: gains(one) for terms, one in gaps.items() if terms}
    note = "; ".join(f"{with_error(one.value, one.error) or 'no value'} at {terms:g}" for terms, one in each.items())
    note = f"By the number of terms: {note}." if note else ""
    return replace(gains(pd.concat(gaps.values())), verdict=verdict, criterion=criterion, note=note)


def _on_every_contour(gaps: Gaps, sign: int = 1) -> Finding:
    verdicts = {gains(one.assign(value=sign * one["value"])).verdict for one in gaps.values()}
    verdict = verdicts.pop() if len(verdicts) == 1 else INCONCLUSIVE
    criterion = (
        f"Reproduced if it holds by {SIGMAS}σ for every number of terms; "
        f"not if the opposite does, for at least {CONTOURS} of them and all that were run."
    )
    finding = _summary(gaps, verdict, criterion)
    if verdict == INCONCLUSIVE:
        return finding.noting(UNSTATED if len(verdicts) > 1 else "")
    return finding if len(gaps) >= CONTOURS else finding.excused(UNSTATED)


def _cured(before: Gaps, after: Gaps, care: float) -> Finding:
    """Judge the contours that were clearly ahead at the paper's C."""
    criterion = (
        f"Reproduced if each loss of {SIGMAS}σ has shrunk by as much, and none is left; not if the mean has not shrunk."
    )
    finding = _summary(after, INCONCLUSIVE, criterion)
    pairs = [(gains(before[terms]), gains(after[terms])) for terms in after if terms in before]
    pairs = [(old, new) for old, new in pairs if old.verdict == NOT_REPRODUCED and math.isfinite(new.value)]
    if not pairs:
        return finding.noting("There is no clear loss to remove.")
    shrunk = [new.value - old.value > SIGMAS * math.hypot(old.error, new.error) for old, new in pairs]
    if all(shrunk) and all(new.verdict != NOT_REPRODUCED for _, new in pairs):
        return replace(finding, verdict=REPRODUCED)
    if sum(new.value - old.value for old, new in pairs) <= 0 and care >= CAREFUL and len(after) >= CONTOURS:
        return replace(finding, verdict=NOT_REPRODUCED)
    return finding.noting("The paper does not say how large a C this takes.")
