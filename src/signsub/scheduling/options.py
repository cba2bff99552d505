"""The few options of Snakemake's command line that matter to us, in any spelling that it takes."""

import argparse
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from signsub.errors import ConfigError

_FLAG: dict[str, Any] = {"action": "store_true"}
_ONE: dict[str, Any] = {"action": "append"}
_MANY: dict[str, Any] = {"action": "extend", "nargs": "*"}
# Each option's spellings, the first of which names it, and how argparse is to read it.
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
    """Return the options that we know, or `only` some of them, and the remaining words of a command line.

    A flag is True or False. Any other option is the list of its values, or None if it was not given.
    """
    parser = _Parser(add_help=False)
    for spellings, settings in _OPTIONS.items():
        names = spellings.split()
        if not only or names[0] in only:
            parser.add_argument(*names, **settings)
    end = words.index("--") if "--" in words else len(words)  # only targets follow a "--"
    separate_words = [part for word in words[:end] for part in _split_flags(word)]
    options, others = parser.parse_known_args(separate_words)
    return options, [*others, *words[end:]]


def _split_flags(word: str) -> list[str]:
    """Split -npF into -n -p -F, since argparse would miss the letters after one that it does not know."""
    joined = re.fullmatch(r"(-[nkpFft])([a-zA-Z].*)", word)  # these letters take no value
    if not joined:
        return [word]
    first, rest = joined.groups()
    return [first, *_split_flags(f"-{rest}")]
