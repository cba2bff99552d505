"""Signs of life in the log of a job that has nothing else to report, as in a long thermalisation.

They come from a process of their own, since a compiled kernel keeps Python's threads from running until it returns.
That process runs this file alone, without the package, so that it starts in milliseconds.
"""

import os
import select
import sys
import time


def beat(interval: float) -> None:
    """Write a line to the standard output, a log, whenever that has been silent. End when the standard input does."""
    began = time.monotonic()
    size = os.fstat(1).st_size
    while not select.select([0], [], [], interval)[0]:
        if os.fstat(1).st_size == size:
            minutes = (time.monotonic() - began) / 60
            os.write(1, f"{time.strftime('%Y-%m-%d %H:%M:%S')} Still at work after {minutes:.1f} minutes.\n".encode())
        size = os.fstat(1).st_size


if __name__ == "__main__":
    beat(float(sys.argv[1]))
