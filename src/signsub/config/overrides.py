"""A config with some of its keys replaced, as `--config` and Snakemake's `config` give it."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from signsub.config.document import read_document, read_text
from signsub.config.loading import load_config, parse_config
from signsub.config.schema import Config
from signsub.errors import ConfigError


def load_with(path: Path, assignments: Sequence[str]) -> Config:
    """Read a file as if it held each assignment, such as `seed=2` or `studies.scan.model.mu=[0.1, 0.2]`."""
    if not assignments:
        return load_config(path)
    document = read_document(path)
    for assignment in assignments:
        keys, equals, text = assignment.partition("=")
        if not (keys and equals):
            raise ConfigError(f"--config takes KEY=VALUE, such as seed=2, and not {assignment!r}")
        document = _merged(document, _nested(document, keys.strip(), read_text(text, f"--config {keys}")))
    try:
        return parse_config(document, path.parent)
    except ConfigError as problem:
        raise ConfigError(f"{path} with --config: {problem}") from None


def from_snakemake(given: Mapping[str, Any], files: Iterable[str | Path]) -> Config:
    """Check Snakemake's `config`.

    If it grew out of one of the files, we read that file ourselves: Snakemake takes a label `no` for false, lets a
    key repeat, and knows neither the line of a mistake nor the folder in which to look for a user's model.
    """
    read = {path: _as_snakemake_reads(path) for path in map(Path, files)}
    sources = [path for path, theirs in read.items() if "studies" in theirs and _has_keys_of(given, theirs)]
    if len(sources) > 1:
        raise ConfigError("Give one --configfile: a config stands alone, and is not merged with another.")
    for path in sources:
        changes = _changes(given, read[path])
        return parse_config(_merged(read_document(path), changes), path.parent) if changes else load_config(path)
    return parse_config(given)


def _nested(section: Any, keys: str, value: Any) -> dict[str, Any]:
    """Turn `a.b` into {a: {b: value}}. A study's name or a method's label may itself hold a point."""
    section = section if isinstance(section, dict) else {}
    key = max((key for key in section if f"{keys}.".startswith(f"{key}.")), key=len, default=keys.partition(".")[0])
    return {key: _nested(section.get(key), rest, value) if (rest := keys[len(key) + 1 :]) else value}


def _merged(base: Any, changes: Any, under: str = "") -> Any:
    if under in ("model", "contour", "subtraction") and isinstance(base, str):
        base = {"kind": base}
    if not (isinstance(base, dict) and isinstance(changes, Mapping)):
        return changes
    return base | {key: _merged(base.get(key), value, key) for key, value in changes.items()}


def _as_snakemake_reads(path: Path) -> dict[str, Any]:
    try:
        document = yaml.safe_load(path.read_bytes())
    except yaml.YAMLError:
        return {}
    return document if isinstance(document, dict) else {}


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
