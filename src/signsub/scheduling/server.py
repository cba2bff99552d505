"""A process that lives for one run, imports the libraries once, and forks for each job.

Importing torch, Numba and pyerrors takes longer than most jobs. A fork starts with them loaded, and still gives each
job its own memory and its own CPU clock. The server ends with Snakemake, whose pipe is its standard input, and a job
ends with either Snakemake or its client.
"""

import gc
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from signsub.errors import SignsubError
from signsub.scheduling.client import ONE_THREAD, SOCKET
from signsub.scheduling.runner import find_job, prepare, run_job


def start_server() -> "subprocess.Popen[bytes] | None":
    """Start a server for this process's jobs; return None if there can be none, and each job must start afresh."""
    folder = tempfile.mkdtemp(prefix="signsub-")  # readable by this user alone
    address = os.path.join(folder, "jobs")
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(address)
        except OSError:
            os.rmdir(folder)
            return None
        listener.listen(socket.SOMAXCONN)
        os.environ[SOCKET] = address
        command = [sys.executable, "-P", "-m", __name__, str(listener.fileno())]
        return subprocess.Popen(
            command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()], env=os.environ | ONE_THREAD
        )


def _serve(listener: socket.socket) -> None:
    signal.signal(signal.SIGCHLD, lambda *_: _reap())
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        with listener.accept()[0] as connection:
            message, streams, _, _ = socket.recv_fds(connection, 4096, 2)
            if message:
                _fork(os.fsdecode(message).split(" ", 1), connection, streams, listener)
            for stream in streams:
                os.close(stream)


def _reap() -> None:
    """Collect finished jobs, so that their CPU time counts towards the run's."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _fork(words: list[str], connection: socket.socket, streams: list[int], listener: socket.socket) -> None:
    with suppress(Exception):  # the job meets the same failure, and reports it in its log
        prepare(find_job(*words)[0])
    gc.freeze()  # keeps the child's collector from copying every page
    if os.fork() == 0:
        listener.close()
        _be_job(words, connection, streams)


def _be_job(words: list[str], connection: socket.socket, streams: list[int]) -> NoReturn:
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        for number, stream in enumerate(streams, start=1):
            os.dup2(stream, number)
        threading.Thread(target=_die_with, args=(connection,), daemon=True).start()
        try:
            code = run_job(*find_job(*words))
        except SignsubError as error:
            code = 1
            print(f"Error: {error}", file=sys.stderr)
        sys.stderr.flush()
        connection.send(bytes([code]))
    finally:
        os._exit(0)


def _die_with(connection: socket.socket) -> None:
    select.select([connection, sys.stdin], [], [])
    os._exit(1)


def _main(descriptor: int) -> None:
    listener = socket.socket(fileno=descriptor)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        _serve(listener)
    shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)
    os._exit(0)  # unloading torch would take a second


if __name__ == "__main__":
    _main(int(sys.argv[1]))
