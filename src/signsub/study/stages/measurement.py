"""The stage that evaluates the weight and the observables on each sample."""

from functools import partial

from signsub.measurement import measure
from signsub.study import series, store
from signsub.study.jobs import CachedJob
from signsub.study.stages.modules import contour_of, seconds_of, subtraction_of


def run(job: CachedJob) -> None:
    """Store the values of each sample of the job's streams, a block at a time."""
    point, ensemble = job.point, job.after["ensemble"].path
    contour = contour_of(job)
    values_of = partial(
        measure,
        contour,
        subtraction_of(job, contour.model),
        direct=point.sampling == "direct",
        estimator=point.estimator,
        density_form=point.density_form,
        extras=point.measure,
    )
    header = job.header(
        contour_seconds=seconds_of(job.after.get("contour")),
        training_seconds=seconds_of(job.after.get("training")),
        sampling_seconds=series.seconds_of(ensemble),
    )
    with store.reading(ensemble) as stored:

        def maker_of(stream: int) -> series.BlockMaker:
            return lambda index, _: values_of(series.block_of(stored.arrays[f"stream{stream}/angles"], index))

        series.write_series(job, header, maker_of)
