"""What figures and summaries must know of a run beside its tables. Planning asks this too, so it imports no pandas."""

from collections.abc import Collection, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from signsub.config.columns import RESERVED, seed_is_a_class_key
from signsub.errors import StoreError
from signsub.files import read_failure
from signsub.kinds.subtractions import NONE, of_subtraction


def figure_entry(study: Mapping[str, Any]) -> dict[str, Any]:
    """Return all that the figure of a resolved study needs: its `figure` entry, and whose its column `seed` is."""
    return dict(study.get("figure") or {}) | {"class_seed": seed_is_a_class_key(study)}


def stored_figure_entries(results_dir: str | PathLike[str]) -> dict[str, dict[str, Any]]:
    """Return `figure_entry` for each study in the folder's config.yaml, if it has one."""
    path = Path(results_dir) / "config.yaml"
    if not path.exists():
        return {}
    try:
        return {name: figure_entry(study) for name, study in yaml.safe_load(path.read_bytes())["studies"].items()}
    except OSError as error:
        raise read_failure(path, error) from error
    except (yaml.YAMLError, KeyError, TypeError, AttributeError, ValueError) as error:
        raise StoreError(
            f"Cannot read the figure entries of {path}. Repair it, or move it away and run again."
        ) from error


def model_keys(parameters: Iterable[str]) -> list[str]:
    """Return the parameters that say which model was run, and not how."""
    return [name for name in parameters if name not in RESERVED]


def has_efficiency(subtractions: Mapping[str, Collection[str]]) -> bool:
    """Return whether a run has a figure of efficiency, given the names of each study's subtractions.

    It has one if a study has a subtraction that `is_weighed`, beside a method without a subtraction.
    """
    return any(
        NONE["kind"] in names and any(of_subtraction({"kind": name}).is_weighed for name in names)
        for names in subtractions.values()
    )
