"""The stage that samples: an ensemble to measure on, or a pool to train on."""

from signsub.sampling import Stream
from signsub.study.jobs import CachedJob, seed_of
from signsub.study.series import BlockMaker, write_series
from signsub.study.stages.modules import contour_of, subtraction_of


def run(job: CachedJob) -> None:
    """Store the angles of the job's streams."""
    point = job.point
    contour = contour_of(job)
    direct = job.stage == "ensemble" and point.sampling == "direct"
    subtraction = subtraction_of(job, contour.model) if direct else None

    def maker_of(stream: int) -> BlockMaker:
        seed = seed_of(job.recipe.seed, stream)
        chains = Stream(contour, subtraction, seed, sweeps=point.sweeps, thermalisation=point.thermalisation)
        return lambda index, last: {"angles": chains.block(index, None if last is None else last["angles"][-1])}

    write_series(job, job.header(), maker_of)
