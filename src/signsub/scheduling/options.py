"""The few options of Snakemake's command line that matter to us, in any spelling that it takes."""

import argparse
import re
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

from signsub.errors import ConfigError

_FLAG: dict[str, Any] = {"action": "store_true", "default": None}
_ONE: dict[str, Any] = {"action": "append"}
_OPTIONAL: dict[str, Any] = {"action": "append", "nargs": "?"}
_MANY: dict[str, Any] = {"action": "extend", "nargs": "*"}
# Each option's spellings, the first of which names it, and how argparse is to read it.
_OPTIONS = {
    "--configfile --configfiles": {"action": "append", "nargs": "+"},
    "--cores -c --jobs -j": _OPTIONAL,
    "--profile": _ONE,
    "--workflow-profile": _ONE,
    "--directory -d": _ONE,
    "--executor -e": _ONE,
    "--retries --restart-times -T": _ONE,
    "--resources --res": _MANY,  # listed so that --res is not taken for short of --restart-times
    "--rerun-triggers": _MANY,
    "--scheduler": _OPTIONAL,
    "--max-jobs-per-timespan --max-jobs-per-second": _ONE,
    "--containerize": _OPTIONAL,
    "--config -C": _MANY,
    "--forcerun -R": _MANY,
    "--target-jobs": _MANY,
    "--sdm --software-deployment-method --deployment-method --deployment": _MANY,
    "--quiet -q": _MANY,
    "--logger": _MANY,
    "--verbose": _FLAG,
    "--forceall -F": _FLAG,
    "--force -f": _FLAG,
    "--keep-going -k": _FLAG,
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

    An option that was not given is None. Otherwise a flag is True, and any other option is the list of its values.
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


def fill_in(options: argparse.Namespace, settings: Mapping[str, str | list[str]]) -> None:
    """Give the options that are still None their values in a profile's settings, where a flag can also be False."""
    for spellings, how in _OPTIONS.items():
        names = spellings.split()
        attribute = names[0].removeprefix("--").replace("-", "_")
        for key, value in settings.items():
            if f"--{key}" not in names or getattr(options, attribute) is not None:
                continue
            if how is _FLAG:
                setattr(options, attribute, str(value).lower() in ("true", "yes", "on", "1"))
            else:
                setattr(options, attribute, value if isinstance(value, list) else [value])


def _split_flags(word: str) -> list[str]:
    """Split -npF into -n -p -F, since argparse would miss the letters after one that it does not know."""
    joined = re.fullmatch(r"(-[nkpFft])([a-zA-Z].*)", word)  # these letters take no value
    if not joined:
        return [word]
    first, rest = joined.groups()
    return [first, *_split_flags(f"-{rest}")]
