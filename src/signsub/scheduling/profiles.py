"""Finding and reading the user's Snakemake profiles, whose settings count like options of the command line."""

import argparse
import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import yaml

from signsub.errors import ConfigError
from signsub.scheduling.options import fill_in, read_options


def options_with_profiles(words: Sequence[str], snakefile_folder: Path) -> tuple[argparse.Namespace, list[str]]:
    """Return what `read_options` does for Snakemake's command line, and fill in what its profiles add."""
    options, others = read_options(words)
    if options.target_jobs:  # the Snakemake inside a cluster's job reads no profile
        return options, others
    names = list(options.profile or filter(None, [os.environ.get("SNAKEMAKE_PROFILE")]))
    workflow_profile = options.workflow_profile[-1] if options.workflow_profile else "default"
    places = [place for place in places_of(workflow_profile, snakefile_folder) if place.exists()]
    if places and workflow_profile != "none":
        names.append(str(places[0]))
    for name in reversed(names):  # the last profile has the first say
        file = find_profile([name])
        if file:
            fill_in(options, _settings_in(file))
    return options, others


def places_of(workflow_profile: str, snakefile_folder: Path) -> list[Path]:
    """Return where Snakemake looks for a workflow profile. It takes the first that exists, whatever that holds."""
    in_profiles = Path("profiles", workflow_profile)
    return [Path(workflow_profile), in_profiles, snakefile_folder / in_profiles]


def find_profile(names: Iterable[str | Path]) -> Path | None:
    """Return the file of the first of these that is a profile. A name is one that --profile would take."""
    for name in names:
        from snakemake.cli import get_profile_dir  # slow to import, and most runs have no profile

        found = get_profile_dir(str(name))
        if found and name != "none" and _holds_settings(found[1]):
            return found[1]
    return None


def _holds_settings(file: Path) -> bool:
    """Tell a profile from a config of ours, since either may be called config.yaml."""
    try:
        content = yaml.safe_load(file.read_bytes())
    except yaml.YAMLError:
        return file.suffix == ".yaml"  # a profile with a mistake, which is reported when it is read
    return isinstance(content, dict) and "studies" not in content


def _settings_in(file: Path) -> dict[str, str | list[str]]:
    from configargparse import ConfigFileParserException
    from snakemake.profiles import ProfileConfigFileParser

    try:
        with file.open() as stream:
            return ProfileConfigFileParser().parse(stream)
    except ConfigFileParserException as error:
        raise ConfigError(f"the profile {file} cannot be read. {error}") from None
