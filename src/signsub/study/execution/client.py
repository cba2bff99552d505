"""The command behind every rule: `python -I -S client.py LOG` runs the job that has this log.

It starts in milliseconds, since it imports nothing of signsub. It hands the job, with its own output streams, to the
run's server; without one it becomes a full interpreter that runs the job itself.
"""

import os
import socket
import sys


def main(log: str) -> int:
    """Return the job's exit code."""
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(os.environ["SIGNSUB_SOCKET"])
        except (KeyError, OSError):
            os.execv(sys.executable, [sys.executable, "-P", "-m", "signsub.study.execution.runner", log])
        try:
            socket.send_fds(connection, [log.encode()], [sys.stdout.fileno(), sys.stderr.fileno()])
            answer = connection.recv(1)
        except ConnectionError:
            answer = b""
    if not answer:
        print(f"The job of {log} was killed, perhaps for lack of memory. Run again to resume it.", file=sys.stderr)
    return answer[0] if answer else 1


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1]))
    except KeyboardInterrupt:
        sys.exit(130)
