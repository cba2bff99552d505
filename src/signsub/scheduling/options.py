"""The few options of Snakemake's command line that matter to us, in any spelling that it takes."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from signsub.errors import ConfigError

_FLAG: dict[str, Any] = {"action": "store_true"}
_ONE: dict[str, Any] = {"action": "append"}
_MANY: dict[str, Any] = {"action": "extend", "nargs": "*"}
_OPTIONS = {
    "--configfile --configfiles": {"action": "append", "nargs": "+"},
    "--cores -c --jobs -j": {"action": "append", "nargs": "?"},
    "--profile": _ONE,
    "--directory -d": _ONE,
    "--config -C": _MANY,
    "--forcerun -R": _MANY,
    "--target-jobs": _MANY,
    "--sdm --software-deployment-method --deployment-method --deployment": _MANY,
    "--quiet -q": _MANY,
    "--logger": _MANY,
    "--verbose": _FLAG,
    "--forceall -F": _FLAG,
    "--force -f": _FLAG,
    "--use-conda": _FLAG,
    "--dry-run --dryrun -n": _FLAG,
    "--touch -t": _FLAG,
    "--help -h": _FLAG,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ConfigError(message)


def read_options(words: Sequence[str], only: Sequence[str] = ()) -> tuple[argparse.Namespace, list[str]]:
    """Return the options, each True or False, or else a list of its values or None, and all other words."""
    parser = _Parser(add_help=False)
    for spellings, settings in _OPTIONS.items():
        if not only or spellings.split()[0] in only:
            parser.add_argument(*spellings.split(), **settings)
    end = words.index("--") if "--" in words else len(words)
    options, others = parser.parse_known_args([part for word in words[:end] for part in _apart(word)])
    return options, [*others, *words[end:]]


def _apart(word: str) -> list[str]:
    """Split a cluster such as -npF, since one unknown letter would hide the others."""
    cluster = re.fullmatch(r"(-[nkpFft])([a-zA-Z].*)", word)
    return [cluster[1], *_apart(f"-{cluster[2]}")] if cluster else [word]
