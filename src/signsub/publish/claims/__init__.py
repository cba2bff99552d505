"""Each quantitative claim of the paper, and each target of ours, with a verdict computed from the tables."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from signsub.kinds.measures import BINS
from signsub.publish.arrays import read_array
from signsub.publish.claims import methods
from signsub.publish.claims.binary import binary_claims
from signsub.publish.claims.depth import depth_claims
from signsub.publish.claims.hubbard import hubbard_claims
from signsub.publish.claims.hybrid import hybrid_claims
from signsub.publish.claims.masses import mass_claims
from signsub.publish.claims.modes import histogram_claims
from signsub.publish.claims.page import claims_page
from signsub.publish.claims.targets import target_claims
from signsub.publish.claims.verdicts import Claim
from signsub.publish.files import Folder, read_studies, write_file, write_table

JUDGES = {
    "toy": methods.toy_claims,
    "mechanics": methods.mechanics_claims,
    "heavy_dense": methods.heavy_dense_claims,
    "analytic": methods.analytic_claims,
    "estimators": methods.estimator_claims,
    "correctness": methods.correctness_claims,
    "depth": depth_claims,
    "barrier": methods.contour_claims,
    "masses": mass_claims,
}
COLUMNS = [
    *("claim", "source", "study", "statement", "claimed", "quantity"),
    *("value", "value_err", "verdict", "criterion", "note"),
]


def write_claims(results_dir: Folder, studies: Sequence[str] | None = None) -> None:
    """Write tables/claims.csv and claims.md from the tables of these studies (by default, all)."""
    claims = claims_table(results_dir, studies)
    write_table(results_dir, "claims", claims)
    write_file(Path(results_dir) / "claims.md", claims_page(claims))


def claims_table(results_dir: Folder, studies: Sequence[str] | None = None) -> pd.DataFrame:
    """Return one row for each claim that the studies test."""
    rows = [
        {**vars(claim), **vars(claim.finding), "claim": claim.key, "study": study, "value_err": claim.finding.error}
        for study, claim in _claims(results_dir, read_studies(results_dir, studies))
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _claims(results_dir: Folder, tables: dict[str, pd.DataFrame]) -> Iterator[tuple[str, Claim]]:
    for study, judge in JUDGES.items():
        if study in tables:
            yield from ((study, claim) for claim in judge(tables[study]))
    yield from hybrid_claims(tables)
    if "histogram" in tables and (bins := read_array(results_dir, "histogram", BINS)) is not None:
        yield from (("histogram", claim) for claim in histogram_claims(tables["histogram"], bins))
    yield from target_claims(tables)
    yield from binary_claims(tables)
    yield from hubbard_claims(tables)
