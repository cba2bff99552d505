"""What Snakemake's own process needs before it runs our rules."""

import gc
import os
import shutil
import threading
from importlib.metadata import files
from pathlib import Path

from signsub.files import name_the_user
from signsub.scheduling.client import SOCKET


def prepare_process() -> None:
    """Set up the environment that the jobs inherit."""
    gc.set_threshold(100_000)  # a large grid is millions of objects, none of them garbage
    name_the_user()
    os.environ.pop(SOCKET, None)  # a cluster job must work inside its own allocation
    # `python -m snakemake` works without an activated environment, and so must the rules' `signsub`.
    for script in [Path(str(file.locate())).resolve() for file in files("signsub") or () if file.name == "signsub"]:
        if Path(shutil.which("signsub") or "").resolve() != script:
            os.environ["PATH"] = f"{script.parent}{os.pathsep}{os.environ.get('PATH', os.defpath)}"
    threading.Thread(target=_cancel_timers_at_exit, daemon=True).start()


def _cancel_timers_at_exit() -> None:
    """Spare the user the wait for timers that have nothing left to wake; see max-jobs-per-timespan in the profile."""
    threading.main_thread().join()
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.cancel()
