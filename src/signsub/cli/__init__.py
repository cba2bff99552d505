"""The `signsub` command."""

import sys
from collections.abc import Sequence

from signsub.errors import SignsubError
from signsub.scheduling.client import hand_over

REFUSED = 2  # as argparse; 1 is left for a failed job or a comparison that disagrees
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code. A failure that the user can mend is one message on stderr."""
    try:
        return _dispatch(list(sys.argv[1:] if argv is None else argv))
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        return 0
    except (SignsubError, OSError) as error:
        print(f"signsub: {error}", file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        print("signsub: interrupted", file=sys.stderr)
        return INTERRUPTED


def _dispatch(words: list[str]) -> int:
    if len(words) == 3 and words[0] == "stage" and (code := hand_over(*words[1:])) is not None:
        return code
    from signsub.cli import commands, parser

    if words[:1] == ["run"] and words[1:2] not in ([], ["-h"], ["--help"]):
        return commands.run(words[1:])  # most of its options are Snakemake's, which our parser does not know
    arguments = vars(parser.build_parser().parse_args(words))
    return arguments.pop("command")(**arguments)
