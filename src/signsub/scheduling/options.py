"""The few options of Snakemake's command line that matter to us, in any spelling that it takes."""

import argparse
import re
from collections.abc import Sequence
from typing import NoReturn

from signsub.errors import ConfigError

_OPTIONS = [
    *("--config -C", "--configfile --configfiles", "--profile", "--verbose", "--directory -d", "--cores -c --jobs -j"),
    *("--forceall -F", "--force -f", "--forcerun -R", "--target-jobs", "--use-conda"),
    *("--sdm --software-deployment-method --deployment-method --deployment", "--dry-run --dryrun -n", "--touch -t"),
    *("--quiet -q", "--logger", "--help -h"),
]
_WITHOUT_VALUE = ("--verbose", "--forceall", "--force", "--use-conda", "--dry-run", "--touch", "--help")
_WITH_ONE_VALUE = ("--profile", "--directory")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ConfigError(message)


def read_options(words: Sequence[str], only: Sequence[str] = ()) -> tuple[argparse.Namespace, list[str]]:
    """Return the options, each a list of its values or None if it is not given, and all other words."""
    parser = _Parser(add_help=False)
    for spellings in map(str.split, _OPTIONS):
        if only and spellings[0] not in only:
            continue
        if spellings[0] in _WITHOUT_VALUE:
            parser.add_argument(*spellings, action="store_const", const=[True])
        elif spellings[0] in ("--configfile", "--cores"):
            parser.add_argument(*spellings, action="append", nargs="?" if spellings[0] == "--cores" else "+")
        else:
            parser.add_argument(*spellings, action="extend", nargs=1 if spellings[0] in _WITH_ONE_VALUE else "*")
    end = words.index("--") if "--" in words else len(words)
    options, others = parser.parse_known_args([part for word in words[:end] for part in _apart(word)])
    return options, [*others, *words[end:]]


def _apart(word: str) -> list[str]:
    """Split a cluster such as -npF, since one unknown letter would hide the others."""
    cluster = re.fullmatch(r"(-[nkpFft])([a-zA-Z].*)", word)
    return [cluster[1], *_apart(f"-{cluster[2]}")] if cluster else [word]
