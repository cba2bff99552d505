"""What the jobs that are still to run will cost, together."""

from collections.abc import Callable, Iterable
from contextlib import suppress

from signsub.blocks import FILLING_STEP, WALKERS
from signsub.cache.layout import CHECKPOINT, TRAINER_CHECKPOINT, checkpoint_folder, files_named, parts_with, stop_of
from signsub.config.grid import Point
from signsub.errors import StoreError
from signsub.kinds.contours import of_contour
from signsub.kinds.subtractions import of_subtraction
from signsub.kinds.weights import Kernels
from signsub.scheduling.compiling import is_compiled
from signsub.scheduling.jobs import CachedJob, Job
from signsub.scheduling.resources import UNTIMED, Cost, Estimate, Timings

START_UP_SECONDS = 16.0  # of a run, mostly for imports


class Forecast:
    """The costs of some jobs in the current folder.

    `timings` gives what a trial has shown of a point's own classes. Work that the cache holds in part, as a checkpoint
    or a shorter chain, is left out unless the job is `forced`.
    """

    def __init__(
        self, jobs: Iterable[Job], forced: Iterable[Job] = (), timings: Callable[[Point], Timings] = lambda _: UNTIMED
    ) -> None:
        self.costs: dict[Job, Cost] = {}
        self.head_starts: dict[Job, float] = {}  # the fraction of each job that is done already
        self.kernels: dict[Job, Kernels] = {}  # those of each job that have yet to be compiled
        forced = set(forced)
        for job in jobs:
            cost = Cost(job.seconds, job.memory_mb, job.disk_mb)
            head_start = 0.0
            kernels: Kernels = {}
            if isinstance(job, CachedJob):
                estimate = Estimate(job.step, timings(job.step.point))
                cost = estimate.cost(len(job.streams), job.blocks, job.solves)
                head_start = 0.0 if job in forced else _share_done(job)
                kernels = estimate.kernels()
            self.costs[job] = cost._replace(seconds=(1 - head_start) * cost.seconds)
            self.head_starts[job] = head_start
            self.kernels[job] = kernels

        modules = {module for kernels in self.kernels.values() for module in kernels}
        cold = {module for module in modules if not is_compiled(module)}
        for job, kernels in self.kernels.items():
            self.kernels[job] = {module: seconds for module, seconds in kernels.items() if module in cold}

    @property
    def to_compile(self) -> Kernels:
        """The kernels of all jobs that have yet to be compiled."""
        return {module: seconds for kernels in self.kernels.values() for module, seconds in kernels.items()}

    @property
    def seconds(self) -> float:
        """The CPU time of the whole run, with its compiling."""
        return START_UP_SECONDS + sum(self.to_compile.values()) + sum(cost.seconds for cost in self.costs.values())

    @property
    def largest(self) -> Job:
        """The job that takes the most memory."""
        return max(self.costs, key=lambda job: self.costs[job].memory_mb)

    @property
    def memory_mb(self) -> float:
        """The peak memory of that job."""
        return self.costs[self.largest].memory_mb

    @property
    def disk_mb(self) -> float:
        """The size of the new files."""
        return sum(cost.disk_mb for cost in self.costs.values())

    @property
    def peak_disk_mb(self) -> float:
        """The space that the run needs: a file is there twice while it is assembled from its checkpoints."""
        return self.disk_mb + max(cost.disk_mb for cost in self.costs.values())


def _share_done(job: CachedJob) -> float:
    """Return the fraction of a job that earlier runs have left in the cache."""
    if job.streams:
        blocks = sum(min(_blocks_done(job, stream), job.blocks) for stream in job.streams)
        return blocks / (len(job.streams) * job.blocks)
    checkpoint = checkpoint_folder(job.work_name, job.code) / TRAINER_CHECKPOINT
    if not checkpoint.exists():
        return 0.0
    from signsub.cache import store  # loads h5py

    if job.stage == "filling":
        steps: float | None = job.step.point.filling_sweeps / (FILLING_STEP * WALKERS)
    elif job.stage == "contour":
        steps = of_contour(job.step.point.contour).training_steps(job.step.point.contour)
    else:
        steps = of_subtraction(job.step.subtraction).training_steps(job.step.subtraction or {})
    with suppress(StoreError):  # the job reports that
        _, state = store.read(checkpoint)
        return min(int(state["done"]) / (steps or 1), 1.0)
    return 0.0


def _blocks_done(job: CachedJob, stream: int) -> int:
    """Return how many blocks of a stream are in its checkpoints, or in the files of the same series beside its own."""
    checkpoints = files_named(CHECKPOINT, checkpoint_folder(job.work_name, job.code, stream))
    finished = parts_with(stream, job.path.parent)
    return max([*map(stop_of, checkpoints), *finished.values()], default=0)
