"""The `signsub` command."""

import sys
from collections.abc import Sequence

from signsub.cli.parser import build_parser
from signsub.errors import SignsubError

REFUSED = 2  # as argparse; 1 is left for a failed job or a comparison that disagrees
INTERRUPTED = 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code. A failure that the user can mend is one message on stderr."""
    arguments = vars(build_parser().parse_args(argv))
    try:
        return arguments.pop("command")(**arguments)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        return 0
    except (SignsubError, OSError) as error:
        print(f"signsub: {error}", file=sys.stderr)
        return REFUSED
    except KeyboardInterrupt:
        print("signsub: interrupted", file=sys.stderr)
        return INTERRUPTED
