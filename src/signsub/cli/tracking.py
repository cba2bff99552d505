"""How far a run has come, and how long it may still take."""

import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from signsub.scheduling.jobs import Job
from signsub.scheduling.plan import Plan
from signsub.scheduling.progress import progress_of


@dataclass
class Running:
    """A job that was started, or submitted. `share` and `remark` are what it last told."""

    title: str
    log: str
    guess: float
    began: float = field(default_factory=time.monotonic)
    share: float = 0.0
    remark: str = ""


class Tracker:
    """The jobs of a run, as Snakemake starts and ends them."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self.running: dict[int, Running] = {}
        self.failed: set[int] = set()
        self.done = self.total = 0
        self._folder, self._began, self._work_done = folder, time.monotonic(), 0.0
        self._jobs: dict[str, Job] = {job.log: job for job in plan.jobs.values()}
        self._waiting = {job for job in plan.jobs.values() if not (folder / job.outputs[0]).exists()}
        self._counts: Counter[str] = Counter()

    def expect(self, counts: Mapping[str, int]) -> None:
        """Take the number of jobs of each rule that Snakemake will run."""
        self._began = time.monotonic()
        self.total = sum(count for rule, count in counts.items() if rule not in ("all", "total"))
        for rule, count in counts.items():
            self._counts[rule.partition("_")[0]] += count

    def start(self, number: int, rule: str, logs: list[str]) -> None:
        """Note that a job has started."""
        job = self._jobs.get(logs[0]) if logs else None
        if job:
            self._waiting.discard(job)
            self._counts[job.stage] -= number not in self.failed
        if rule != "all":
            title, guess = (f"{job.stage} {job.title}", job.seconds) if job else (rule, 1.0)
            self.running[number] = Running(title, str(self._folder / logs[0]) if logs else "", guess)
        self.failed.discard(number)

    def end(self, number: int, succeeded: bool) -> Running | None:
        """Note that a job has ended, and return it."""
        if job := self.running.pop(number, None):
            self.done += succeeded
            self._work_done += job.guess * succeeded
            self.failed |= set() if succeeded else {number}
        return job

    @property
    def elapsed(self) -> float:
        """The seconds since the first job could start."""
        return time.monotonic() - self._began

    def seconds_left(self) -> float | None:
        """Return the guessed work that is left, at the pace of that which is done; None while too little is done."""
        guesses = defaultdict(list)
        for job in self._waiting:
            guesses[job.stage].append(job.seconds)
        left = sum(max(self._counts[stage], 0) * sum(each) / len(each) for stage, each in guesses.items())
        done = self._work_done
        for running in self.running.values():
            if running.log and (told := progress_of(running.log)):
                running.share, running.remark = told
            done, left = done + running.share * running.guess, left + (1 - running.share) * running.guess
        return left * self.elapsed / done if self.elapsed > 5 and done > 0.03 * left else None
