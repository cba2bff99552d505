"""Handing a job to the run's server. This imports next to nothing, so `signsub stage` starts in milliseconds."""

import os
import socket
import sys

SOCKET = "SIGNSUB_SOCKET"
"""The environment variable that holds the address of the server, if the run has one."""

ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "MKL", "OPENBLAS", "NUMBA")}
"""Threads would make the order of sums, and so the last digits, depend on the machine's load."""


def hand_over(stage: str, output: str) -> int | None:
    """Have the server run a job on our output streams, and return its exit code; None if there is no server."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ[SOCKET])
        except (KeyError, OSError):
            return None
        request = os.fsencode(f"{stage} {output}")
        try:
            socket.send_fds(connection, [request], [sys.stdout.fileno(), sys.stderr.fileno()])
            answer = connection.recv(1)  # one byte: the exit code
        except ConnectionError:
            answer = b""
    if not answer:
        print(f"Error: the job of {output} was killed, perhaps for lack of memory.", file=sys.stderr)
        return 1
    return answer[0]
