"""The arguments of each command."""

import argparse
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from signsub.cli import commands


def build_parser() -> argparse.ArgumentParser:
    """Return a parser whose result holds `command`, a function, and its keyword arguments."""
    parser = argparse.ArgumentParser(prog="signsub", description="Subtractions for the fermion sign problem.")
    parser.add_argument("--version", action="version", version=f"signsub {version('signsub')}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)

    def add(command: Callable[..., int], **paths: str) -> argparse.ArgumentParser:
        subparser = subparsers.add_parser(command.__name__, help=command.__doc__, description=command.__doc__)
        subparser.set_defaults(command=command)
        for name, meaning in paths.items():
            subparser.add_argument(name, type=Path, metavar=name.upper(), help=meaning)
        return subparser

    config = "a YAML config"
    results = "a folder results/NAME"
    add(commands.init, folder="where to write it; made if missing")
    add(commands.check, config=config)
    run = add(commands.run, config=config)  # for the help alone: see `_dispatch`
    run.add_argument("--verbose", action="store_true", help="show Snakemake's own output, and no summary")
    run.add_argument("--ignore-memory", action="store_true", help="start even if a job looks too large for the memory")
    run.add_argument("--config", dest="keys", nargs="+", metavar="KEY=VALUE", help="such as studies.s.samples=4096")
    run.add_argument("options", nargs="*", default=[], help="passed on to Snakemake")
    stage = add(commands.stage)
    stage.add_argument("stage", metavar="STAGE", help="the stage that makes the file, such as training or table")
    stage.add_argument("output", metavar="OUTPUT", help="the file to make; its inputs must exist")
    stage.add_argument("--configfile", type=Path, help="its config, if not one that was last run in this folder")
    cache = add(commands.cache)
    cache.add_argument("--prune", action="store_true", help="list what no run uses, and ask to remove it")
    cache.add_argument("--yes", action="store_true", help="do not ask")
    cache.add_argument("--shared", action="store_true", help="prune even if the cache is a link or a mount")
    add(commands.plot, results=results)
    add(commands.export, results=results)
    add(commands.compare, own=results, published="the folder to hold it against")
    exact = add(commands.exact)
    exact.add_argument(
        "--lattice", required=True, metavar="NTxNX", help="two to four even extents; 8 sites a time slice at most"
    )
    exact.add_argument("--flavours", default=argparse.SUPPRESS, help="1 (the default), or 2 on 2x2")
    exact.add_argument("--mass", default=argparse.SUPPRESS, help="the bare fermion mass (default 0.05)")
    exact.add_argument("--g2", default=argparse.SUPPRESS, help="the coupling g² (default 1)")
    exact.add_argument("--mu", required=True, help="the chemical potential")
    for subparser in (exact, add(commands.bench)):
        subparser.add_argument("--json", dest="as_json", action="store_true", help="print one JSON object")
    return parser
