"""Whether kernels have yet to be compiled, and whether a job is waiting for that just now."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def is_compiled(module: str) -> bool:
    """Return whether Numba has stored any of a module's kernels. This does not import the module."""
    from signsub.kernel_cache import folder_for  # loads Numba, which a run with nothing to sample can do without

    folder = folder_for(module)
    _, _, name = module.rpartition(".")
    return folder is not None and any(folder.rglob(f"{name}.*.nbi"))


def is_compiling(log: str) -> bool:
    """Return whether kernels are being compiled for the job that has this log."""
    return _sign(log).exists()


@contextmanager
def showing_compilation(log: str) -> Iterator[None]:
    """Keep a file beside a job's log whenever this process is compiling."""
    from numba.core import event

    sign = _sign(log)

    class Listener(event.Listener):
        depth = 0  # compiling a kernel compiles those that it calls

        def on_start(self, event: event.Event) -> None:
            self.depth += 1
            if self.depth == 1:
                with suppress(OSError):
                    sign.touch()

        def on_end(self, event: event.Event) -> None:
            self.depth -= 1
            if self.depth == 0:
                _remove(sign)

    _remove(sign)  # a killed job may have left one
    with event.install_listener("numba:compile", Listener()):
        yield


def _sign(log: str) -> Path:
    return Path(log).with_suffix(".compiling")


def _remove(sign: Path) -> None:
    with suppress(OSError):
        sign.unlink()
