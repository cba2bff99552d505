"""What a person sees during `signsub run`: one live display on a terminal, and elsewhere an occasional line."""

import json
import logging
import math
import re
import threading
import time
from collections import deque
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import IO, Any

from rich.console import Console, Group, NewLine, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from signsub.cli.tracking import Running, Tracker
from signsub.scheduling.forecast import Forecast
from signsub.scheduling.plan import Plan
from snakemake_logger_plugin_signsub import MARK

_MOST_RUNNING = 8  # jobs listed at once
_MOST_FAILURES = 5  # different causes shown in a run
_SECONDS_BETWEEN_LINES = 30.0
_SECONDS_BETWEEN_LOOKS = 1.0


class Display:
    """Follows the standard error stream of a Snakemake that uses our logger."""

    def __init__(self, plan: Plan, forecast: Forecast, folder: Path) -> None:
        self._name = plan.config.name
        self._tracker = Tracker(plan, forecast, folder)
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
        self._lock = threading.Lock()  # one thread updates the tracker while another draws it
        self._ended = threading.Event()
        self._began = False
        self._interrupted = False
        self._just_failed = False  # whether the latest failure was shown, so that its retry should be too
        self._held_back: deque[str] = deque(maxlen=200)  # output to show if nothing else explains how the run ended
        self._causes: list[str] = []

    def follow(self, stream: IO[str]) -> None:
        """Show the run until the stream ends."""
        on_terminal = self._console.is_terminal and not self._console.is_dumb_terminal
        live = Live(console=self._console, get_renderable=self._picture, transient=True, redirect_stdout=False)
        if not on_terminal:
            threading.Thread(target=self._print_lines, daemon=True).start()
        with live if on_terminal else nullcontext():
            for line in stream:
                self._read_line(line)
        self._ended.set()

    def finish(self, code: int) -> bool:
        """Say how the run ended, and return whether a summary of its results should follow."""
        tracker = self._tracker
        if not self._began:  # a report, a list, or a mistake in the options
            lines = _without_usage("\n".join(self._held_back)).splitlines()
        elif self._interrupted:
            lines = [f"Stopped after {tracker.done} of {tracker.total} jobs. Run again to go on from there."]
        elif tracker.failed:
            lines = [f"{len(tracker.failed)} of {tracker.total} jobs failed, and {tracker.done} are done."]
        elif code:
            lines = list(self._held_back)[-20:]
        elif tracker.total:
            lines = [f"{tracker.done} jobs done in {_clock(tracker.elapsed)}."]
        else:
            lines = ["Nothing to be done."]
        if lines:
            self._console.print("\n".join(lines))
        if not self._began or self._interrupted:
            return False
        return code == 0 or bool(tracker.failed)  # a failed job leaves the other jobs' results to show

    def _read_line(self, line: str) -> None:
        """Take a line that holds a job's output, one of Snakemake's events, or the one followed by the other."""
        text, _, event = line.rstrip("\n").partition(MARK)
        if text:
            self._held_back.append(text)
        if not event:
            return
        news = None
        with self._lock, suppress(ValueError):  # a job's output may have cut into the JSON
            news = self._take(json.loads(event))
        if news:
            self._console.print(news)

    def _take(self, event: dict[str, Any]) -> str | None:
        """Take one of Snakemake's events, and return what to print at once."""
        match event.get("event"):
            case "workflow_started":
                self._began = True
                self._held_back.clear()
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
            case _:
                return self._take_message(event["levelno"], event["message"])
        return None

    def _take_message(self, level: int, message: str) -> str | None:
        """Take a plain log message, and return what to print at once. Retries and Ctrl-C have no event of their own."""
        if not self._began or level >= logging.ERROR:
            self._held_back.append(message)
        elif level >= logging.WARNING:
            return message.strip()
        elif self._just_failed and message.startswith("Trying to restart"):
            self._just_failed = False
            return "  It is tried again, from its checkpoint."
        elif message.startswith(("Terminating processes", "Will exit after")):
            self._interrupted = True
        return None

    def _failure(self, job: Running, event: dict[str, Any]) -> str | None:
        """Describe a job's failure, unless the user stopped it, its cause was shown before, or enough have been."""
        lines = []
        with suppress(OSError):
            lines = Path(job.log).read_text(errors="replace").splitlines()
        if self._interrupted or (lines and lines[-1].endswith("Interrupted.")):
            return None
        # A job that was killed, or that found the disk full, could not write its cause to its log.
        cause = _last_error(lines) or event.get("rule_msg") or _last_error(self._held_back) or "it was killed"
        if cause in self._causes or len(self._causes) >= _MOST_FAILURES:
            return None
        self._causes.append(cause)
        logs = ", ".join([job.log, *event["log"][1:]])  # a cluster adds a log of its own
        return f"Failed: {job.title}\n  cause: {cause}\n  log: {logs}"

    def _headline(self) -> str:
        tracker = self._tracker
        if not tracker.total:
            return f"{self._name}: planning"
        parts = [f"{tracker.done} of {tracker.total} jobs done", f"{_clock(tracker.elapsed)} so far"]
        if tracker.failed:
            parts.append(f"{len(tracker.failed)} failed")
        if seconds_left := tracker.seconds_left():
            parts.append(f"about {_clock(_rounded(seconds_left))} left")
        if tracker.is_compiling:
            parts.append("compiling")
        return f"{self._name}: {', '.join(parts)}"

    def _snapshot(self) -> tuple[str, list[Running]]:
        """Return the headline and the running jobs, as of one moment."""
        with self._lock:
            self._tracker.update()
            return self._headline(), list(self._tracker.running.values())

    def _picture(self) -> Group:
        """Return the live display: the headline, a bar, and a line for each running job."""
        headline, jobs = self._snapshot()
        bar = ProgressBar(self._tracker.total or None, self._tracker.done)
        grid = Table.grid(padding=(0, 1), expand=True)
        grid.add_column(no_wrap=True, ratio=1)
        for job in jobs[:_MOST_RUNNING]:
            grid.add_row(Text(_short(job.title)), _state(job), _clock(time.monotonic() - job.began))
        parts: list[RenderableType] = [Text(headline, style="bold"), bar, NewLine(), grid]
        if len(jobs) > _MOST_RUNNING:
            parts.append(Text(f"and {len(jobs) - _MOST_RUNNING} more"))
        return Group(*parts)

    def _print_lines(self) -> None:
        """Print a line now and then, more rarely as the run grows long, so that a log file stays short."""
        last_line = 0.0
        has_named_compiling = False
        while not self._ended.wait(_SECONDS_BETWEEN_LOOKS):
            line, jobs = self._snapshot()
            if not has_named_compiling and any(job.is_compiling for job in jobs):
                has_named_compiling = True
                self._console.print("Compiling kernels for this machine. Later runs reuse them.")
            elapsed = self._tracker.elapsed
            if elapsed - last_line >= max(_SECONDS_BETWEEN_LINES, last_line / 10):
                last_line = elapsed
                if jobs:
                    line += f"; now {_short(jobs[0].title)} {_state(jobs[0])}".rstrip()
                self._console.print(line)


def _without_usage(output: str) -> str:
    """Cut the pages of usage text that Snakemake prints before its complaint about an option."""
    return re.sub(r"(?ms)\A.*^\S+\.py: error: ", "Snakemake: ", output)


def _last_error(lines: Iterable[str]) -> str | None:
    """Return the message of the last line that reads "Error: …", with or without a log's time before it."""
    errors = re.findall(r"^(?:[\d:, -]+ )?Error: (.*)", "\n".join(lines), re.MULTILINE)
    return errors[-1] if errors else None


def _short(title: str) -> str:
    """Put the method before the model, since a narrow terminal cuts the end off."""
    stage, _, name = title.partition(" ")
    if "/" not in name:
        return title
    model, _, method = name.partition("/")
    return f"{stage} {method}, {model}".replace("_", " ").replace("~", "=")


def _state(job: Running) -> str:
    if job.is_compiling:
        return "compiling"
    return f"{job.share:.0%} {job.remark}".strip() if job.share else ""


def _rounded(seconds: float) -> float:
    """Round a time left up, so that its last digits do not flicker."""
    unit = 5 if seconds < 60 else 10 if seconds < 600 else 60
    return unit * math.ceil(seconds / unit)


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    if not minutes:
        return f"{rest} s"
    return f"{minutes} min {rest} s" if rest else f"{minutes} min"
