"""The command line that starts Snakemake on the workflow that ships with the package."""

import sys
from collections.abc import Sequence
from pathlib import Path

from signsub.scheduling.options import read_options
from signsub.scheduling.profiles import find_profile, options_with_profiles, places_of
from signsub.scheduling.shipped import workflow_folder


def snakemake_command(config: Path, profiles: Sequence[str], passed_on: Sequence[str]) -> list[str]:
    """Return the command that runs a config. The user's own words come last, since they may end in targets."""
    choice = _profile_options(profiles, passed_on)
    command = [sys.executable, "-P", "-m", "snakemake", "--configfile", str(config.absolute()), *choice]
    theirs, _ = options_with_profiles([*choice, *passed_on], workflow_folder())
    if theirs.cores is None and theirs.executor in (None, ["local"]):
        command += ["--cores", "all"]
    return [*command, "--snakefile", str(workflow_folder() / "Snakefile"), *passed_on]


def with_option(command: list[str], option: str, *values: str) -> list[str]:
    """Return the command with one more option. It follows all others, so that no target is taken for its value."""
    end = command.index("--") if "--" in command else len(command)
    return [*command[:end], option, *values, *command[end:]]


def _profile_options(profiles: Sequence[str], passed_on: Sequence[str]) -> list[str]:
    """Return the options that name the profiles. A shipped one comes first, so that the user's settings override it."""
    shipped = {name: folder for name in profiles if (folder := _shipped_profile(name))}
    own = [name for name in profiles if name not in shipped]
    options = [f"--profile={name}" for name in (*shipped.values(), *own)]
    theirs, _ = read_options(passed_on)
    if theirs.workflow_profile is None:  # Snakemake would take anything named `default` for one, and stop
        default = find_profile(place for place in places_of("default", workflow_folder()) if place.exists())
        options.append(f"--workflow-profile={default or 'none'}")
    return options


def _shipped_profile(name: str) -> Path | None:
    """Let `--profile slurm` mean the shipped profile, unless the user has one of that name."""
    shipped = workflow_folder() / "workflow" / "profiles" / Path(name).name
    is_ours = name in (shipped.name, f"workflow/profiles/{shipped.name}") and shipped.is_dir()
    return shipped if is_ours and not find_profile([name]) else None
