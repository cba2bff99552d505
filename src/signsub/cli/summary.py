"""What a run found, in a few lines: its figures, the rows not to trust, and the worst pulls."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import pandas as pd

from signsub.cache import store
from signsub.config.columns import of_observable
from signsub.errors import StoreError
from signsub.publish.arrays import arrays_as_studies
from signsub.publish.columns import distinguishing, observables, row_name, with_lattice
from signsub.publish.files import read_table
from signsub.scheduling.plan import Plan

ADVICE = {
    "diverged": "a training ran away; lower its `rate`, or change the contour or the seed",
    "nan_or_infinite": "a weight or an observable is NaN or infinite; check the action, or take milder parameters",
    "unstable": "rounding spoils the determinant; raise `nt`",
    "mismatch": "your ensemble does not follow the model's action, so the values are wrong",
    "stuck": "a Markov chain hardly moves; look for a wall or a jump in the action, or raise `sweeps`",
    "no_signal": "the phase is lost in its noise; take more samples, or a better method",
    "biased": (
        "the method moves the answer, so do not use it. Look for a jump or a branch cut in your action or "
        "observables. Only if there is none, and `overlap` is small, can `sampling: direct` help"
    ),
    "poor_overlap": "too few samples carry the result; take more, or (on angles) use `sampling: direct`",
    "unconverged": (
        "the chains are too short, or disagree; raise `samples`, `sweeps` or `thermalisation`, or give a longer "
        "`ensemble`"
    ),
}
_MOST_ROWS = 6


def summary(plan: Plan, shown_from: Path) -> str:
    """Describe those of the plan's results that are current in this folder."""
    current = [job for job in plan.results if job.arguments.get("study", job.title) in plan.rows and job.is_done()]
    tables = {job.title: with_lattice(read_table(plan.folder, job.title)) for job in current if job.stage == "table"}
    if not tables:
        return "No table is up to date."
    figures = {job.title: shown_from / job.outputs[0] for job in current if job.stage == "figure"}
    titles = [*tables, *(title for title in figures if title not in tables)]
    width = max(map(len, titles))
    lines = [f"  {title:<{width}}  {figures.get(title, 'no figure yet')}" for title in titles]
    heading = f"Figures, drawn from the tables in {shown_from / plan.folder / 'tables'}:"
    pulls = _worst_pulls(tables | arrays_as_studies(plan.folder, tables))
    return "\n".join([heading, *lines, *_statuses(plan, tables), *_warnings(plan, tables), *pulls])


def _statuses(plan: Plan, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    total = sum(map(len, tables.values()))
    flagged = [(study, index) for study, table in tables.items() for index in table.index[table["status"] != "ok"]]
    yield f"Rows that are not ok: {len(flagged)} of {total}." if flagged else f"Every row is ok ({total} in all)."
    for status, advice in ADVICE.items():
        if rows := [(study, index) for study, index in flagged if tables[study]["status"][index] == status]:
            yield f"  {status}: {advice}"
            yield from (f"    {_name(study, tables[study], index)}" for study, index in rows[:_MOST_ROWS])
            yield from [f"    and {len(rows) - _MOST_ROWS} more"] if len(rows) > _MOST_ROWS else []
            with suppress(StoreError):
                header = store.read_header(plan.rows[rows[0][0]][rows[0][1]].analysis)
                causes = filter(None, [*header.failure.values(), header.notes.get("warning")])
                yield from (f"    cause: {cause}" for cause in causes)


def _warnings(plan: Plan, tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    """Yield what the trainings of the rows' contours had to say, for the first row of each."""
    rows_of: dict[Path, str] = {}
    for study, table in tables.items():
        for index, row in enumerate(plan.rows[study]):
            for job in plan.jobs[str(row.analysis)].ancestors():
                if job.stage == "contour" and job.step.point.model == row.point.model and job.path not in rows_of:
                    rows_of[job.path] = _name(study, table, index)
    lines = []
    for path, name in rows_of.items():
        with suppress(StoreError):  # the user may have deleted it
            if warning := store.read_header(path).notes.get("warning"):
                lines.append(f"In {name}, {warning}.")
    yield from lines[:_MOST_ROWS]
    if len(lines) > _MOST_ROWS:
        yield f"The same holds for {len(lines) - _MOST_ROWS} more contours."


def _worst_pulls(tables: dict[str, pd.DataFrame]) -> Iterator[str]:
    lines = []
    for name in dict.fromkeys(name for table in tables.values() for name in observables(table)):
        pulls = {}
        for study, table in tables.items():
            values = table[table["status"] == "ok"].reindex(columns=list(of_observable(name))).astype(float)
            for index, value, error, exact in values.dropna().itertuples():
                pulls[study, index] = (value - exact) / error
        if pulls:
            study, index = max(pulls, key=lambda row: abs(pulls[row]))
            where = _name(study, tables[study], index)
            lines.append(f"  {name}: {pulls[study, index]:+.1f} in {where} (the worst of {len(pulls)})")
    yield "Worst pull of an ok row, (value - exact) / error:" if lines else "No ok row has an exact value for a pull."
    yield from lines


def _name(study: str, table: pd.DataFrame, index: int) -> str:
    return row_name(study, table.iloc[index], distinguishing(table))
