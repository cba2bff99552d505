"""Telling a person what a run will cost, and whether this machine can hold it."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from signsub.cache.names import CACHE
from signsub.scheduling import machine
from signsub.scheduling.amounts import duration, size
from signsub.scheduling.forecast import Forecast
from signsub.scheduling.jobs import CachedJob, Job

IGNORE_MEMORY = "--ignore-memory"


def forecast_of(jobs: Sequence[Job], forced: Iterable[Job] = ()) -> Forecast:
    """Return the forecast for some jobs, with a user's own classes timed."""
    if not any(isinstance(job, CachedJob) and job.step.point.own_parts for job in jobs):
        return Forecast(jobs, forced)
    from signsub.scheduling.trial import Trials  # loads torch

    return Forecast(jobs, forced, Trials())


def statement(forecast: Forecast) -> Iterator[str]:
    """Yield the lines that say what the jobs will cost, and that warn if the disk looks too small."""
    compiling = sum(forecast.to_compile.values())
    time = f"{duration(forecast.seconds)} of CPU time"
    if compiling:
        time += f" ({duration(compiling)} of it to compile, once)"
    memory = f"{size(forecast.memory_mb)} of peak memory in the largest job"
    yield f"Expect about {time}, {memory}, and {size(forecast.disk_mb)} of disk."
    free = machine.free_disk_mb(Path(CACHE))
    if forecast.peak_disk_mb > free:
        yield (
            f"Warning: the disk may be too small. The run needs up to {size(forecast.peak_disk_mb)} while it writes, "
            f"and {size(free)} is free. `signsub cache --prune` may make room."
        )


def shortage(forecast: Forecast) -> str | None:
    """Say which job this machine's memory cannot hold, if there is one, and what to do."""
    available = machine.memory_mb()
    if forecast.memory_mb <= available:
        return None
    job = forecast.largest
    return (
        f"the job `{job.stage} {job.title}` needs about {size(forecast.memory_mb)} of memory, and this machine has "
        f"{size(available)}. Make its lattice, `pool`, `batch` or `samples` smaller, or use a cluster "
        f"(--profile slurm). To run it here anyway, give `signsub run` the option {IGNORE_MEMORY}."
    )
