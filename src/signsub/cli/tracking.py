"""How far a run has come, and how long it may still take."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from signsub.scheduling.compiling import is_compiling
from signsub.scheduling.forecast import Forecast
from signsub.scheduling.jobs import Job
from signsub.scheduling.plan import Plan, longest_chains
from signsub.scheduling.progress import progress_of

# The pace starts as if this share of the run had gone just as forecast, so that the first few jobs cannot swing it.
_TRUSTED_SHARE = 0.1
_MOST_UNREPORTED_SHARE = 0.9  # of a job that has yet to report, however long it has run


@dataclass
class Running:
    """A job that was started, or submitted to a cluster. `job` is None for a rule outside the plan, such as replot.

    `share`, the fraction done, and `remark` are from its last report. `seconds` leaves out any wait for compiling.
    """

    title: str
    log: str
    job: Job | None = None
    began: float = field(default_factory=time.monotonic)
    seconds: float = 0.0
    share: float = 0.0
    remark: str = ""
    is_compiling: bool = False


class Tracker:
    """The jobs of a run, by Snakemake's numbers for them, as it starts and ends them.

    *Work* is measured in the forecast's CPU seconds. The *pace* is the time that one second of work has taken here.
    """

    def __init__(self, plan: Plan, forecast: Forecast, folder: Path) -> None:
        self.running: dict[int, Running] = {}
        self.failed: set[int] = set()
        self.done = 0
        self.total = 0
        self._forecast = forecast
        self._folder = folder
        self._jobs_by_log: dict[str, Job] = {job.log: job for job in plan.jobs.values()}
        self._began = time.monotonic()
        self._last_update = self._began

        self._work = {job: cost.seconds for job, cost in forecast.costs.items()}
        self._chains = longest_chains(self._work)
        self._waiting = set(self._work)
        self._width = 1  # the most jobs that have run at once
        self._to_compile = forecast.to_compile
        self._compiling_seconds = 0.0  # spent on those kernels so far

        self._work_done = _TRUSTED_SHARE * forecast.seconds
        self._seconds_taken = self._work_done

    def expect(self, counts: Mapping[str, int]) -> None:
        """Take the number of jobs of each rule that Snakemake will run."""
        self._began = time.monotonic()
        self.total = sum(count for rule, count in counts.items() if rule not in ("all", "total"))

    def start(self, number: int, rule: str, logs: list[str]) -> None:
        """Note that a job has started."""
        self._count_time()
        self.failed.discard(number)
        if rule == "all":
            return
        log = str(self._folder / logs[0]) if logs else ""
        job = self._jobs_by_log.get(logs[0]) if logs else None
        self.running[number] = Running(f"{job.stage} {job.title}" if job else rule, log, job)
        self._waiting.discard(job)
        self._width = max(self._width, len(self.running))

    def end(self, number: int, succeeded: bool) -> Running | None:
        """Note that a job has ended, and return it if it was known to be running."""
        self._count_time()
        running = self.running.pop(number, None)
        if running is None:
            return None
        if not succeeded:
            self.failed.add(number)
            return running
        self.done += 1
        if running.job in self._work:
            self._note_compiled(running.job)
            self._work_done += self._work[running.job]
            self._seconds_taken += running.seconds
        return running

    def update(self) -> None:
        """Read what the running jobs report. Call this about once a second."""
        self._count_time()
        for running in self.running.values():
            if not running.log:
                continue
            running.is_compiling = is_compiling(running.log)
            if report := progress_of(running.log):
                running.share, running.remark = report
                if running.job in self._work and not running.is_compiling:
                    self._note_compiled(running.job)

    @property
    def elapsed(self) -> float:
        """The seconds since the first job could start."""
        return time.monotonic() - self._began

    @property
    def is_compiling(self) -> bool:
        """Whether kernels are being compiled. No job starts its work meanwhile."""
        return any(running.is_compiling for running in self.running.values())

    def seconds_left(self) -> float:
        """Return the time for the remaining work at the pace so far.

        Jobs share the cores, but those of one chain follow each other, and all wait for compiling.
        """
        pace = self._pace()
        work = sum(self._work[job] for job in self._waiting)
        chain = max((self._chains[job] for job in self._waiting), default=0.0)
        for running in self.running.values():
            if running.job in self._work:
                whole = self._work[running.job]
                done = self._reported_work(running) or min(running.seconds / pace, _MOST_UNREPORTED_SHARE * whole)
                work += whole - done
                chain = max(chain, self._chains[running.job] - done)
        compiling = max(pace * sum(self._to_compile.values()) - self._compiling_seconds, 0)
        return compiling + pace * max(work / self._width, chain)

    def _pace(self) -> float:
        work = self._work_done
        seconds = self._seconds_taken
        for running in self.running.values():
            if reported := self._reported_work(running):
                work += reported
                seconds += running.seconds
        return seconds / work

    def _reported_work(self, running: Running) -> float:
        """Return the work that a job has reported in this run. It may have resumed from an earlier one."""
        if running.job not in self._work:
            return 0.0
        head_start = self._forecast.head_starts[running.job]
        if running.share <= head_start:
            return 0.0
        return self._work[running.job] * (running.share - head_start) / (1 - head_start)

    def _count_time(self) -> None:
        """Book the time since the last call to compiling, or to the jobs that were at work."""
        now = time.monotonic()
        seconds = now - self._last_update
        self._last_update = now
        is_compiling = self.is_compiling
        if is_compiling:
            self._compiling_seconds += seconds
        for running in self.running.values():
            if running.share or not is_compiling:
                running.seconds += seconds

    def _note_compiled(self, job: Job) -> None:
        """A job that has got to work has its kernels."""
        work = sum(self._to_compile.pop(module, 0) for module in self._forecast.kernels[job])
        if work and self._compiling_seconds:
            self._work_done += work
            self._seconds_taken += self._compiling_seconds
            self._compiling_seconds = 0.0
