"""How far a run has come, and how long it may still take."""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from signsub.scheduling.jobs import Job
from signsub.scheduling.plan import Plan
from signsub.scheduling.progress import progress_of

# Before this much time has passed, and this much work is done for each unit left, the pace is too uncertain to show.
_LEAST_SECONDS = 5
_LEAST_WORK_RATIO = 0.03


@dataclass
class Running:
    """A job that was started, or submitted to a cluster.

    `estimate` is the plan's guess of its seconds. `share`, the fraction done, and `remark` are from its last report.
    """

    title: str
    log: str
    estimate: float
    began: float = field(default_factory=time.monotonic)
    share: float = 0.0
    remark: str = ""


class Tracker:
    """The jobs of a run, by Snakemake's numbers for them, as it starts and ends them.

    *Work* is measured in the plan's estimated seconds, which need only be right in proportion to each other.
    """

    def __init__(self, plan: Plan, folder: Path) -> None:
        self.running: dict[int, Running] = {}
        self.failed: set[int] = set()
        self.done = 0
        self.total = 0
        self._folder = folder
        self._began = time.monotonic()
        self._work_done = 0.0
        self._jobs_by_log: dict[str, Job] = {job.log: job for job in plan.jobs.values()}
        # Snakemake says how many jobs of a stage it will run, but not which. Those without an output stand in.
        self._waiting = {job for job in plan.jobs.values() if not (folder / job.outputs[0]).exists()}
        self._starts_left: Counter[str] = Counter()  # by stage

    def expect(self, counts: Mapping[str, int]) -> None:
        """Take the number of jobs of each rule that Snakemake will run."""
        self._began = time.monotonic()
        self.total = sum(count for rule, count in counts.items() if rule not in ("all", "total"))
        for rule, count in counts.items():
            stage, _, _ = rule.partition("_")  # as in table_STUDY
            self._starts_left[stage] += count

    def start(self, number: int, rule: str, logs: list[str]) -> None:
        """Note that a job has started."""
        is_retry = number in self.failed
        self.failed.discard(number)
        if rule == "all":
            return
        log = str(self._folder / logs[0]) if logs else ""
        job = self._jobs_by_log.get(logs[0]) if logs else None
        if job is None:  # a rule outside the plan, such as replot
            self.running[number] = Running(rule, log, estimate=1.0)
            return
        self.running[number] = Running(f"{job.stage} {job.title}", log, job.seconds)
        self._waiting.discard(job)
        if not is_retry:
            self._starts_left[job.stage] -= 1

    def end(self, number: int, succeeded: bool) -> Running | None:
        """Note that a job has ended, and return it if it was known to be running."""
        job = self.running.pop(number, None)
        if job is None:
            return None
        if succeeded:
            self.done += 1
            self._work_done += job.estimate
        else:
            self.failed.add(number)
        return job

    @property
    def elapsed(self) -> float:
        """The seconds since the first job could start."""
        return time.monotonic() - self._began

    def seconds_left(self) -> float | None:
        """Return the time for the remaining work at the pace so far; None while too little is done to tell."""
        self._read_reports()
        done = self._work_done
        left = self._work_not_started()
        for job in self.running.values():
            done += job.share * job.estimate
            left += (1 - job.share) * job.estimate
        if self.elapsed <= _LEAST_SECONDS or done <= _LEAST_WORK_RATIO * left:
            return None
        return left * self.elapsed / done

    def _read_reports(self) -> None:
        for job in self.running.values():
            report = progress_of(job.log) if job.log else None
            if report:
                job.share, job.remark = report

    def _work_not_started(self) -> float:
        """Return the sum over stages of the number of jobs yet to start, times the mean estimate of one."""
        estimates = defaultdict(list)
        for job in self._waiting:
            estimates[job.stage].append(job.seconds)
        work = 0.0
        for stage, seconds in estimates.items():
            count = max(self._starts_left[stage], 0)
            work += count * sum(seconds) / len(seconds)
        return work
