"""`signsub run`: checking a config, and starting the workflow that ships with the package."""

import argparse
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import chdir
from pathlib import Path
from typing import IO

from signsub.cli.costs import IGNORE_MEMORY, forecast_of, shortage, statement
from signsub.cli.request import Request, read_request
from signsub.cli.snakemake_command import snakemake_command, with_option
from signsub.config.overrides import load_with
from signsub.errors import ConfigError
from signsub.files import user_cache
from signsub.scheduling import machine, runs
from signsub.scheduling.forecast import Forecast
from signsub.scheduling.options import read_options
from signsub.scheduling.own_code import OWN_CODE_TRIED, try_own_code
from signsub.scheduling.plan import Plan


def checked_plan(path: Path, assignments: Sequence[str] = ()) -> Plan:
    """Plan a config, and try out the user's own classes in it."""
    plan = Plan(load_with(path, assignments))
    try_own_code(row.point for rows in plan.rows.values() for row in rows)
    return plan


def run_workflow(words: Sequence[str]) -> int:
    """Run the workflow on the config that the words name, and return Snakemake's exit code."""
    config, ours, passed_on = _split_command_line(words)
    plan = checked_plan(config, ours.config or ())
    theirs, _ = read_options(passed_on)
    folder = Path(theirs.directory[-1] if theirs.directory else "")
    _ensure_user_cache(folder)

    # Snakemake gets the config as we have read it: its own reader knows no UTF-16, and takes no dotted keys.
    resolved_config = runs.keep(plan.config.as_yaml(), ".yaml", folder / runs.FOLDER)

    command = snakemake_command(resolved_config, ours.profile or (), passed_on)
    request = read_request(command)
    forecast = Forecast([])
    if request:
        with chdir(folder):
            forecast = forecast_of(*request.jobs(plan))
            _announce(forecast, request, ours.ignore_memory)
        command = _within_memory(command, request)

    runs_no_jobs = theirs.dry_run or theirs.touch or theirs.help
    chose_the_output = ours.verbose or theirs.logger or theirs.quiet is not None
    if runs_no_jobs or chose_the_output:
        return _call(command)
    return _call_with_display(with_option(command, "--logger", "signsub"), plan, forecast, folder)


def _announce(forecast: Forecast, request: Request, ignore_memory: bool) -> None:
    """Say what the run will cost, and refuse it if one of its jobs would not fit in this machine's memory."""
    if not forecast.costs:
        return
    print(*statement(forecast), sep="\n", file=sys.stderr)
    lack = shortage(forecast) if request.is_local and not ignore_memory else None
    if lack and request.is_dry:
        print(f"Warning: {lack}", file=sys.stderr)
    elif lack:
        raise ConfigError(lack)


def _within_memory(command: list[str], request: Request) -> list[str]:
    """Tell Snakemake this machine's memory, unless the user has. It then runs a job that asks for more on its own."""
    if not request.is_local or any(limit.startswith(("mem=", "mem_mb=", "mem_mib=")) for limit in request.resources):
        return command
    # Only the last --resources counts, so it repeats the user's limits.
    return with_option(command, "--resources", *request.resources, f"mem_mb={int(machine.memory_mb())}")


def _split_command_line(words: Sequence[str]) -> tuple[Path, argparse.Namespace, list[str]]:
    """Return the config, the options that we handle ourselves, and the words to pass on to Snakemake."""
    ours, passed_on = read_options(_kept_apart(words), only=("--config", "--configfile", "--profile", "--verbose"))
    ours.ignore_memory = IGNORE_MEMORY in passed_on
    passed_on = [word for word in passed_on if word != IGNORE_MEMORY]
    configs = []
    first_word = next((word for word in words if word not in ("--verbose", IGNORE_MEMORY)), None)
    if first_word is not None and not first_word.startswith("-"):
        configs.append(first_word)
        passed_on.remove(first_word)
    if ours.configfile:
        configs += ours.configfile[-1]  # as in Snakemake, the last use of the option counts
    if len(configs) != 1:
        raise ConfigError("give one config, before the options: `signsub run config.yaml --dry-run`")
    return Path(configs[0]), ours, passed_on


def _call_with_display(command: list[str], plan: Plan, forecast: Forecast, folder: Path) -> int:
    """Run Snakemake behind our live display, and then print the summary of the results."""
    from signsub.cli.display import Display
    from signsub.cli.summary import summary

    display = Display(plan, forecast, folder)
    code = _call(command, display.follow)
    if display.finish(code):
        with chdir(folder):
            text = summary(plan, folder)
        encoding = sys.stdout.encoding  # it may lack μ, or a letter of some label
        print(text.encode(encoding, "backslashreplace").decode(encoding))
    return code


def _call(command: list[str], follow: Callable[[IO[str]], None] | None = None) -> int:
    """Run Snakemake, give its standard error stream to `follow` if there is one, and return its exit code."""
    stderr = subprocess.PIPE if follow else None
    environment = os.environ | {OWN_CODE_TRIED: "1"}
    with subprocess.Popen(command, env=environment, stderr=stderr, text=True, errors="replace") as process:
        # Ctrl-C reaches Snakemake from the terminal; wait for it to stop its jobs.
        on_interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
        on_terminate = signal.signal(signal.SIGTERM, lambda *_: process.terminate())
        try:
            if follow and process.stderr:
                follow(process.stderr)
            code = process.wait()
        finally:
            signal.signal(signal.SIGINT, on_interrupt)
            signal.signal(signal.SIGTERM, on_terminate)
    return code if code >= 0 else 128 - code  # a death by signal N is -N to Python, and 128 + N to a shell


def _kept_apart(words: Sequence[str]) -> list[str]:
    """Put --nolock, which is on in any case, before each option that we take out of the command line.

    Otherwise `-R rule --verbose target` would reach Snakemake as `-R rule target`, and force the target too.
    """
    separated = []
    for word in words:
        if word.startswith(("--verbose", "--profile", IGNORE_MEMORY)):
            separated.append("--nolock")
        separated.append(word)
    return separated


def _ensure_user_cache(folder: Path) -> None:
    """Give Snakemake a cache folder inside `folder` if it cannot write to the user's, as often in a container."""
    usual = user_cache()
    if usual:
        nearest_existing = next(path for path in (usual, *usual.parents) if os.path.exists(path))
        if os.access(nearest_existing, os.W_OK):
            return
    os.environ["XDG_CACHE_HOME"] = str((folder / runs.FOLDER / "cache").absolute())
