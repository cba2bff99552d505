"""The captions of the HTML report, in reStructuredText."""

import re
import textwrap
from collections.abc import Sequence

from signsub.cache.names import TableRow
from signsub.kinds.base import shown_parameters
from signsub.scheduling.jobs import ResultJob

# By stage and title: the results that belong to no one study.
_FIXED = {
    ("table", "costs"): "CPU seconds of each stage behind each row. Timings differ from run to run.",
    ("figure", "efficiency"): "What a subtraction gains in error² × CPU time, and when its training has paid.",
    ("summary", "claims"): "Each quantitative claim of the paper, this run's value, and a computed verdict.",
    ("summary", "latex"): "The key numbers as LaTeX macros.",
    ("summary", "config"): "The config of this run, with every default filled in.",
    ("summary", "provenance"): "The commit, the machine, the package versions, and the cached file behind each row.",
}
# By stage: the words before “of the study …”.
_LEADS = {
    "table": "One row for each point and method",
    "figure": "Results, with errors of one standard deviation,",
    "curves": "The phase on each training's own samples, which is a guide and not a measurement, in the course",
}
_MOST_VALUES = 6
_MOST_LETTERS = 200  # of one value, such as the bonds of a graph


def caption_of(job: ResultJob) -> str:
    """Say what a result shows, and for a study what was run."""
    if fixed := _FIXED.get((job.stage, job.title)):
        return fixed
    # A picture has no rows of its own: it is drawn from those of its table.
    rows = job.rows or job.after["table"][0].rows
    lead = f"{_LEADS[job.stage]} of the study “{job.title}” in “{job.folder.name}”."
    methods = "; ".join(dict.fromkeys(map(_method, rows)))
    samples = _listed([row.point.samples for row in rows])
    return _as_text(f"{lead} Model: {_models(rows)}. Methods: {methods}. Samples a point: {samples}.")


def _models(rows: Sequence[TableRow]) -> str:
    """List the values of each model parameter, as in "thirring; nt 4; mu 0.1, 0.2"."""
    models = [shown_parameters(row.point.model) for row in rows]
    keys = dict.fromkeys(key for model in models for key in model)
    parts = [f"{key} {_listed([model.get(key) for model in models])}" for key in keys]
    return "; ".join(parts).removeprefix("kind ")


def _method(row: TableRow) -> str:
    subtraction = row.point.subtraction["kind"] if row.point.subtraction else "no"
    return f"{row.point.method} ({row.point.contour['kind']} contour, {subtraction} subtraction)"


def _listed(values: list[object]) -> str:
    distinct = [textwrap.shorten(text, _MOST_LETTERS, placeholder=" …") for text in dict.fromkeys(map(str, values))]
    if len(distinct) > _MOST_VALUES:
        return f"{len(distinct)} values from {distinct[0]} to {distinct[-1]}"
    return ", ".join(distinct)


def _as_text(text: str) -> str:
    """Escape all that could be markup: labels are the user's own text."""
    return re.sub(r"([^\w\s]|_)", r"\\\1", text)
