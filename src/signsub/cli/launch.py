"""`signsub run`: checking a config, and starting the workflow that ships with the package."""

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import chdir
from pathlib import Path
from typing import IO

from signsub.config.overrides import load_with
from signsub.errors import ConfigError
from signsub.files import user_cache
from signsub.scheduling import runs
from signsub.scheduling.options import read_options
from signsub.scheduling.plan import Plan

_PACKAGE = Path(__file__).resolve().parents[1]


def workflow_folder() -> Path:
    """Return the folder of the Snakefile: inside the package in a wheel, or at the top of a checkout."""
    packaged = _PACKAGE / "pipeline"
    return packaged if (packaged / "Snakefile").exists() else _PACKAGE.parents[1]


def checked_plan(path: Path, assignments: Sequence[str] = ()) -> Plan:
    """Plan a config, and try out any class of the user's own, which reading alone never runs."""
    plan = Plan(load_with(path, assignments))
    if own := [row.point for rows in plan.rows.values() for row in rows if row.point.own_parts]:
        from signsub.stages.own_checks import check_own_code

        check_own_code(own)
    return plan


def run_workflow(words: Sequence[str]) -> int:
    """Run the workflow on the config that the words name, and return Snakemake's exit code."""
    first = [word for word in words if word != "--verbose"][:1]
    configs = [word for word in first if not word.startswith("-")]
    ours, rest = read_options(_kept_apart(words), only=("--config", "--configfile", "--profile", "--verbose"))
    if configs:
        rest.remove(configs[0])
    configs += ours.configfile[-1] if ours.configfile else []
    if len(configs) != 1:
        raise ConfigError("give one config, before the options: `signsub run config.yaml --dry-run`")
    plan, (theirs, _) = checked_plan(Path(configs[0]), ours.config or ()), read_options(rest)
    folder = Path(theirs.directory[-1] if theirs.directory else "")
    _find_a_cache(folder)
    # Snakemake gets the config as we have read it: its own reader knows no UTF-16, and takes no dotted keys.
    command = [sys.executable, "-P", "-m", "snakemake", "--configfile"]
    command += [str(runs.keep(plan.config.as_yaml(), ".yaml", folder / runs.FOLDER).absolute())]
    command += [word for name in ours.profile or () for word in ("--profile", _shipped_profile(name))]
    command += ["--cores", "all"] if theirs.cores is None and not ours.profile else []
    workflow = ["--snakefile", str(workflow_folder() / "Snakefile"), *rest]
    if ours.verbose or theirs.dry_run or theirs.touch or theirs.help or theirs.logger or theirs.quiet is not None:
        return _call([*command, *workflow])
    from signsub.cli.display import Display
    from signsub.cli.summary import summary

    display = Display(plan, folder)
    code = _call([*command, "--logger", "signsub", *workflow], display.follow)
    if display.finish(code):
        with chdir(folder):
            print(summary(plan, folder).encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))
    return code


def _call(command: list[str], follow: Callable[[IO[str]], None] | None = None) -> int:
    stderr = subprocess.PIPE if follow else None
    with subprocess.Popen(command, stderr=stderr, text=True, errors="replace") as process:
        # Ctrl-C reaches Snakemake from the terminal; wait for it to stop its jobs.
        handlers = {signal.SIGINT: signal.SIG_IGN, signal.SIGTERM: lambda *_: process.terminate()}
        previous = {number: signal.signal(number, handler) for number, handler in handlers.items()}  # type: ignore[arg-type]
        try:
            if follow and process.stderr:
                follow(process.stderr)
            code = process.wait()
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
    return code if code >= 0 else 128 - code


def _kept_apart(words: Sequence[str]) -> list[str]:
    """Put an option that changes nothing before those that we take out, so that their neighbours do not join."""
    ours = ("--verbose", "--profile")
    return [part for word in words for part in (["--keep-going", word] if word.startswith(ours) else [word])]


def _find_a_cache(folder: Path) -> None:
    """Snakemake needs the user's cache folder, and a user in a container may have no home to write to."""
    usual = user_cache()
    if not (usual and os.access(next(filter(os.path.exists, (usual, *usual.parents))), os.W_OK)):
        os.environ["XDG_CACHE_HOME"] = str((folder / runs.FOLDER / "cache").absolute())


def _shipped_profile(name: str) -> str:
    """Let `--profile slurm` mean the shipped profile, unless the current folder has one of that name."""
    shipped = workflow_folder() / "workflow" / "profiles" / Path(name).name
    is_ours = name in (shipped.name, f"workflow/profiles/{shipped.name}") and shipped.is_dir()
    return str(shipped) if is_ours and not Path(name).exists() else name
