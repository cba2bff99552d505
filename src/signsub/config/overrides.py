"""A config with some of its keys replaced, as `--config` and Snakemake's `config` give it."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from signsub.config.document import read_text
from signsub.config.loading import load_config, parse_config
from signsub.config.schema import Config
from signsub.errors import ConfigError


def load_with(path: Path, assignments: Iterable[str]) -> Config:
    """Read a file, then make each assignment, such as `seed=2` or `studies.scan.model.mu=[0.1, 0.2]`."""
    config = load_config(path)
    if not (assignments := list(assignments)):
        return config
    data = config.resolved()
    for assignment in assignments:
        keys, equals, text = assignment.partition("=")
        if not (keys and equals):
            raise ConfigError(f"--config takes KEY=VALUE, such as seed=2, and not {assignment!r}")
        data = _assigned(data, keys.strip(), read_text(text, f"--config {keys}"))
    try:
        return parse_config(data, path.parent)
    except ConfigError as problem:
        raise ConfigError(f"{path} with --config: {problem}") from None


def from_snakemake(given: Mapping[str, Any], files: Iterable[str | Path]) -> Config:
    """Check Snakemake's `config`.

    If it grew out of one of the files, we read that file ourselves: Snakemake takes a label `no` for false, lets a
    key repeat, and knows neither the line of a mistake nor the folder in which to look for a user's model.
    """
    for path in map(Path, files):
        if (theirs := _as_snakemake_reads(path)) and _has_keys_of(given, theirs):
            config, changes = load_config(path), _changes(given, theirs)
            return parse_config(_merged(config.resolved(), changes), path.parent) if changes else config
    return parse_config(given)


def _assigned(section: Any, keys: str, value: Any) -> dict[str, Any]:
    if not isinstance(section, dict):
        raise ConfigError(f"--config cannot set {keys!r} inside a list or a single value; replace that as a whole")
    # A study's name or a method's label may itself hold a point.
    known = [key for key in section if f"{keys}.".startswith(f"{key}.")]
    key = max(known, key=len, default=keys.partition(".")[0])
    inner, rest = section.get(key), keys[len(key) + 1 :]
    return section | {key: _assigned({} if inner is None else inner, rest, value) if rest else _merged(inner, value)}


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, Mapping)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}


def _as_snakemake_reads(path: Path) -> dict[str, Any] | None:
    try:
        document = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError:
        return None
    return document if isinstance(document, dict) else None


def _has_keys_of(given: Any, part: Any) -> bool:
    if not (isinstance(given, Mapping) and isinstance(part, Mapping)):
        return True
    return all(key in given and _has_keys_of(given[key], value) for key, value in part.items())


def _changes(given: Any, base: Any) -> Any:
    if not (isinstance(given, Mapping) and isinstance(base, Mapping)):
        return given
    return {
        key: _changes(value, base.get(key)) for key, value in given.items() if key not in base or base[key] != value
    }
