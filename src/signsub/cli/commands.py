"""One function a command. Each imports what it needs, so that none pays for another's libraries."""

import dataclasses
import json
import math
import shlex
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING

from signsub.errors import ConfigError

if TYPE_CHECKING:
    from signsub.study.config import Config


def init(folder: Path) -> int:
    """Write a small config to start a study from."""
    target = folder / "config.yaml"
    if folder.exists() and not folder.is_dir():
        raise ConfigError(f"{folder} is a file; give a folder")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with target.open("xb") as file:
            file.write(files("signsub.cli").joinpath("starter.yaml").read_bytes())
    except FileExistsError:
        raise ConfigError(f"{target} exists already and was left as it is; choose another folder") from None
    print(f"Wrote {target}. Next:\n  cd {shlex.quote(str(folder))}\n  signsub run config.yaml")
    return 0


def check(config: Path) -> int:
    """Check a config and list its jobs, without running any."""
    checked = _checked(config)
    from signsub.study.plan import describe_jobs

    print(describe_jobs(checked))
    return 0


def run(config: Path, options: list[str]) -> int:
    """Check a config, then run its workflow in the current folder."""
    _checked(config)
    from signsub.study.launch import run_workflow

    return run_workflow(config, options)


def plot(results: Path) -> int:
    """Redraw every figure from the tables alone."""
    _require_tables(results)
    from signsub.plots import redraw

    redraw(results)
    print(f"The figures are in {results / 'figures'}")
    return 0


def export(results: Path) -> int:
    """Write a run's measurements as pyerrors JSON."""
    _require_tables(results)
    from signsub.study.export import export_pyerrors

    for path in export_pyerrors(results):
        print(path)
    return 0


def compare(own: Path, published: Path) -> int:
    """Say which rows of two runs differ by more than their errors."""
    _require_tables(own)
    _require_tables(published)
    from signsub import publish

    comparison = publish.compare(own, published)
    print(comparison.report())
    return 0 if comparison.agrees else 1


def exact(as_json: bool, **parameters: str) -> int:
    """Print log Z, the density and the condensate of the Thirring model, from its transfer matrix."""
    from signsub.exact import thirring
    from signsub.study.config.kinds import Thirring

    solution = dataclasses.asdict(thirring(**Thirring.read(parameters).spec()))
    if as_json:
        print(json.dumps({key: value if math.isfinite(value) else None for key, value in solution.items()}))
    else:
        print("\n".join(f"{key:<11}{value:.12g}" for key, value in solution.items()))
    return 0


def bench(as_json: bool) -> int:
    """Time the sampler, the derivatives and the networks against their baselines."""
    from signsub.bench import format_report, run_benchmark

    report = run_benchmark()
    print(json.dumps(report) if as_json else format_report(report))
    return 0


def _checked(path: Path) -> "Config":
    """Load a config and try out any model of the user's own, which reading alone never runs."""
    from signsub.study.config import load_config
    from signsub.study.grid import expand
    from signsub.study.trial import try_own_models

    config = load_config(path)
    for points in expand(config).values():
        try_own_models(points)
    return config


def _require_tables(results: Path) -> None:
    if not any((results / "tables").glob("*.csv")):
        raise ConfigError(f"there are no tables in {results / 'tables'}; give the folder results/NAME of a run")
