"""What a person sees during `signsub run`: one live display on a terminal, and elsewhere an occasional line."""

import json
import logging
import re
import threading
import time
from collections import deque
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import IO, Any

from rich.console import Console, Group, NewLine
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from signsub.cli.tracking import Running, Tracker
from signsub.scheduling.plan import Plan
from snakemake_logger_plugin_signsub import MARK

_MOST_RUNNING, _MOST_FAILURES = 8, 5
_SECONDS_BETWEEN_LINES = 30.0


class Display:
    """Follows the standard error stream of a Snakemake that uses our logger."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self._tracker, self._name = Tracker(plan, folder), plan.config.name
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._lock, self._ended = threading.Lock(), threading.Event()
        self._began = self._interrupted = self._just_failed = False
        self._held: deque[str] = deque(maxlen=200)  # all that is shown only if nothing else explains the outcome
        self._causes: list[str] = []

    def follow(self, stream: IO[str]) -> None:
        """Show the run until the stream ends."""
        on_terminal = self._console.is_terminal and not self._console.is_dumb_terminal
        live = Live(console=self._console, get_renderable=self._picture, transient=True, redirect_stdout=False)
        if not on_terminal:
            threading.Thread(target=self._print_lines, daemon=True).start()
        with live if on_terminal else nullcontext():
            for line in stream:
                text, _, event = line.rstrip("\n").partition(MARK)
                self._held.extend([text] if text else [])
                if event and (news := self._read(event)):
                    self._console.print(news)
        self._ended.set()

    def finish(self, code: int) -> bool:
        """Say how the run ended, and return whether a summary of its results should follow."""
        tracker = self._tracker
        if not self._began:  # a report, a list, or a mistake in the options
            lines = re.sub(r"(?ms)\A.*^\S+\.py: error: ", "Snakemake: ", "\n".join(self._held)).splitlines()
        elif self._interrupted:
            lines = [f"Stopped after {tracker.done} of {tracker.total} jobs. Run again to go on from there."]
        elif tracker.failed:
            lines = [f"{len(tracker.failed)} of {tracker.total} jobs failed, and {tracker.done} are done."]
        elif code:
            lines = list(self._held)[-20:]
        elif tracker.total:
            lines = [f"{tracker.done} jobs done in {_clock(tracker.elapsed)}."]
        else:
            lines = ["Nothing to be done."]
        if lines:
            self._console.print("\n".join(lines))
        return self._began and not self._interrupted and (not code or bool(tracker.failed))

    def _read(self, event: str) -> str | None:
        with self._lock, suppress(ValueError):  # a job's output may have cut into the line
            return self._take(json.loads(event))
        return None

    def _take(self, event: dict[str, Any]) -> str | None:
        """Take one of Snakemake's events, and return what to print at once."""
        match event.get("event"):
            case "workflow_started":
                self._began = True
                self._held.clear()
            case "run_info":
                self._tracker.expect(event["stats"])
            case "job_info":
                self._tracker.start(event["jobid"], event["rule_name"], event["log"])
            case "job_finished":
                self._tracker.end(event["job_id"], succeeded=True)
            case "job_error":
                job = self._tracker.end(event["jobid"], succeeded=False)
                failure = self._failure(job, event) if job else None
                self._just_failed = failure is not None
                return failure
            case _ if not self._began or event["levelno"] >= logging.ERROR:
                self._held.append(event["message"])
            case _ if event["levelno"] >= logging.WARNING:
                return event["message"].strip()
            case _ if self._just_failed and event["message"].startswith("Trying to restart"):
                self._just_failed = False
                return "  It is tried again, from its checkpoint."
            case _:
                self._interrupted |= event["message"].startswith(("Terminating processes", "Will exit after"))
        return None

    def _failure(self, job: Running, event: dict[str, Any]) -> str | None:
        lines = []
        with suppress(OSError):
            lines = Path(job.log).read_text(errors="replace").splitlines()
        if self._interrupted or (lines and lines[-1].endswith("Interrupted.")):
            return None
        # A job that was killed, or that found the disk full, could not write its cause to its log.
        cause = _last_error(lines) or event.get("rule_msg") or _last_error(self._held) or "it was killed"
        if cause in self._causes or len(self._causes) >= _MOST_FAILURES:
            return None
        self._causes.append(cause)
        return f"Failed: {job.title}\n  cause: {cause}\n  log: {', '.join([job.log, *event['log'][1:]])}"

    def _headline(self) -> str:
        tracker, left = self._tracker, self._tracker.seconds_left()
        parts = [f"{tracker.done} of {tracker.total} jobs done", f"{_clock(tracker.elapsed)} so far"]
        parts += [f"{len(tracker.failed)} failed"] if tracker.failed else []
        parts += [] if left is None else [f"about {_clock(left)} left"]
        return f"{self._name}: {', '.join(parts) if tracker.total else 'planning'}"

    def _picture(self) -> Group:
        with self._lock:
            tracker, headline, jobs = self._tracker, self._headline(), list(self._tracker.running.values())
        grid = Table.grid(padding=(0, 1), expand=True)
        grid.add_column(no_wrap=True, ratio=1)
        for job in jobs[:_MOST_RUNNING]:
            grid.add_row(Text(_short(job.title)), _state(job), _clock(time.monotonic() - job.began))
        more = [Text(f"and {len(jobs) - _MOST_RUNNING} more")] if len(jobs) > _MOST_RUNNING else []
        bar = ProgressBar(tracker.total or None, tracker.done)
        return Group(Text(headline, style="bold"), bar, NewLine(), grid, *more)

    def _print_lines(self) -> None:
        while not self._ended.wait(max(_SECONDS_BETWEEN_LINES, self._tracker.elapsed / 10)):
            with self._lock:
                headline, jobs = self._headline(), list(self._tracker.running.values())
            self._console.print(
                headline + (f"; now {_short(jobs[0].title)} {_state(jobs[0])}".rstrip() if jobs else "")
            )


def _last_error(lines: Iterable[str]) -> str | None:
    errors = re.findall(r"^(?:[\d:, -]+ )?Error: (.*)", "\n".join(lines), re.MULTILINE)
    return errors[-1] if errors else None


def _short(title: str) -> str:
    """Put the method before the model, since a narrow terminal cuts the end off."""
    stage, _, name = title.partition(" ")
    model, slash, method = name.partition("/")
    return f"{stage} {method}, {model}".replace("_", " ").replace("~", "=") if slash else title


def _state(job: Running) -> str:
    return f"{job.share:.0%} {job.remark}".strip() if job.share else ""


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"
