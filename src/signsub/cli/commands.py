"""One function a command. Each imports what it needs, so that none pays for another's libraries."""

import dataclasses
import json
import math
import os
import shlex
from collections import Counter
from importlib.resources import files
from pathlib import Path

from signsub.errors import ConfigError, NoExactSolutionError
from signsub.scheduling.client import ONE_THREAD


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
    """Check a config, and list its jobs and what they will cost, without running any."""
    from signsub.cli.costs import forecast_of, shortage, statement
    from signsub.cli.launch import checked_plan
    from signsub.stages.order import FUNCTIONS

    plan = checked_plan(config)
    jobs = plan.jobs.values()
    planned = Counter(job.stage for job in jobs)
    done = Counter(job.stage for job in jobs if job.is_done())
    lines = [(stage, planned[stage], done[stage]) for stage in dict.fromkeys([*FUNCTIONS, *planned]) if planned[stage]]
    for line in [("stage", "jobs", "done"), *lines, ("total", planned.total(), done.total())]:
        print("{:<12}{:>7}{:>7}".format(*line))

    pending = plan.pending()
    if not pending:
        print("Nothing is left to do.")
        return 0
    forecast = forecast_of([job for job in jobs if job in pending])
    print(*statement(forecast), sep="\n")
    if lack := shortage(forecast):
        print(f"Warning: {lack}")
    return 0


def run(words: list[str]) -> int:
    """Check a config, then run its workflow in the current folder."""
    from signsub.cli.launch import run_workflow

    return run_workflow(words)


def stage(stage: str, output: str, configfile: Path | None) -> int:
    """Run the one job that makes a file, as the workflow's rules do."""
    os.environ.update(ONE_THREAD)
    from signsub.scheduling.runner import find_job, run_job

    return run_job(*find_job(stage, output, configfile))


def cache(prune: bool, yes: bool, shared: bool = False) -> int:
    """Show what takes the space in results/cache, and remove what no run uses."""
    from signsub.cli.space import prune_cache, show_cache

    if yes and not prune:
        raise ConfigError("--yes goes with --prune")
    if shared and not prune:
        raise ConfigError("--shared goes with --prune")
    return prune_cache(yes, shared) if prune else show_cache()


def plot(results: Path) -> int:
    """Redraw every figure from the tables alone."""
    _require_tables(results)
    from signsub.plots.redraw import redraw

    redraw(results)
    print(f"The figures are in {results / 'figures'}")
    return 0


def export(results: Path) -> int:
    """Write a run's measurements as pyerrors JSON."""
    _require_tables(results)
    from signsub.finished.export import export_pyerrors

    for path in export_pyerrors(results):
        print(path)
    return 0


def compare(own: Path, published: Path) -> int:
    """Say which rows of two runs differ by more than their errors."""
    _require_tables(own)
    _require_tables(published)
    from signsub.publish.comparison import compare as compare_runs

    comparison = compare_runs(own, published)
    print(comparison.report())
    return 0 if comparison.agrees else 1


def exact(as_json: bool, **parameters: str) -> int:
    """Print log Z, the density and the condensate of the Thirring model."""
    from signsub.exact.partition import thirring
    from signsub.kinds.models import MODELS

    spec = MODELS["thirring"].read(parameters).spec()
    if (flavours := spec.pop("flavours")) == 1:
        found = thirring(**spec)
    else:  # by quadrature, which alone needs torch
        from signsub.models.thirring import Thirring

        if not (by_quadrature := Thirring(**spec, flavours=flavours).exact()):
            raise NoExactSolutionError("with more than one flavour, only two on the 2x2 lattice are solved")
        found = by_quadrature
    solution = dataclasses.asdict(found)
    if as_json:
        print(json.dumps({key: value if math.isfinite(value) else None for key, value in solution.items()}))
    else:
        print("\n".join(f"{key:<11}{value:.12g}" for key, value in solution.items()))
    return 0


def bench(as_json: bool) -> int:
    """Time the sampler, the derivatives and the networks against their baselines."""
    os.environ.update(ONE_THREAD)  # before NumPy loads: its idle threads spin, and that counts as CPU time
    from signsub.bench.report import format_report, run_benchmark

    report = run_benchmark()
    print(json.dumps(report) if as_json else format_report(report))
    return 0


def _require_tables(results: Path) -> None:
    if not any((results / "tables").glob("*.csv")):
        raise ConfigError(f"there are no tables in {results / 'tables'}; give the folder results/NAME of a run")
