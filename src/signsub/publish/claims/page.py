"""The claims as a Markdown page."""

import pandas as pd

from signsub.publish.numbers import with_error

SECTIONS = {
    "paper": (
        "The paper's claims",
        'From Lawrence and Yamauchi, "Deep Learning of Fermion Sign Fluctuations". '
        "The criteria are ours, and the verdicts are computed from this run's tables. "
        "A claim that hangs on something the paper does not state is inconclusive. "
        "The errors of the networks' and the hybrid's claims include the scatter between trainings.",
        "paper",
    ),
    "ours": (
        "Our own targets",
        "These are not in the paper. Here `reproduced` means that the target is met.",
        "target",
    ),
}


def claims_page(claims: pd.DataFrame) -> str:
    """Return a summary table for each source, followed by the grounds for each verdict."""
    blocks = ["# Claims"]
    if claims.empty:
        blocks.append("No study of this run has the name and the parameters of one that tests a claim.")
    for source, (heading, lead, claimed) in SECTIONS.items():
        rows = [row for _, row in claims[claims["source"] == source].iterrows()]
        if rows:
            summary = [f"| claim | {claimed} | this run | quantity | verdict |", "|---|---|---|---|---|"]
            blocks += [f"## {heading}", lead, "\n".join(summary + [_summary(row) for row in rows])]
            blocks += ["### Grounds", "\n".join(_grounds(row) for row in rows)]
    return "\n\n".join(blocks) + "\n"


def _summary(row: pd.Series) -> str:
    value = with_error(row["value"], row["value_err"]) or "no value"
    return f"| {row['statement']} | {row['claimed']} | {value} | {row['quantity']} | **{row['verdict']}** |"


def _grounds(row: pd.Series) -> str:
    studies = ", ".join(f"`{study}`" for study in row["study"].split())
    return f"- **{row['statement']}** ({studies}). {row['criterion']} {row['note']}".rstrip()
