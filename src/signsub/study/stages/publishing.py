"""The stages that need only the tables: figures, claims and LaTeX."""

from pathlib import Path

from signsub import plots, publish
from signsub.study.jobs import ResultJob


def draw(job: ResultJob) -> None:
    """Draw a study's figure, or the one of efficiency."""
    if job.title == "efficiency":
        plots.draw_efficiency(Path(job.folder), studies=job.settings["studies"])
    else:
        plots.draw_study(Path(job.folder), job.title, job.settings)


def redraw(job: ResultJob) -> None:
    """Draw every figure from whatever tables there are."""
    plots.redraw(Path(job.folder))


def write_claims(job: ResultJob) -> None:
    """Judge the paper's claims."""
    publish.write_claims(Path(job.folder), studies=job.settings["studies"])


def write_latex(job: ResultJob) -> None:
    """Write the macros and tables for a manuscript."""
    publish.write_latex(Path(job.folder), studies=job.settings["studies"])
