"""What a run tells its jobs, through environment variables: they reach every job and never make one rerun."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from signsub.study.config import Config, load_config, parse_config

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS", "NUMBA")}
"""Threads would make the order of sums, and so the last digits, depend on the machine's load."""

SOCKET = "SIGNSUB_SOCKET"
_CONFIG = "SIGNSUB_CONFIG"


def announce_config(path: Path, overrides: Mapping[str, Any]) -> None:
    """Say which config this process and its jobs run."""
    os.environ[_CONFIG] = json.dumps([str(path), overrides])


def announced_config() -> Config:
    """Load the run's config, with Snakemake's `--config` values laid over it."""
    path, overrides = json.loads(os.environ[_CONFIG])
    config = load_config(path)
    return parse_config(_merged(config.resolved(), overrides), Path(path).parent) if overrides else config


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
