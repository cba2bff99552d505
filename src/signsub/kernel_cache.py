"""Where kernels' machine code is kept, so that any number of processes and hosts can share it."""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.registry import cpu_target

from signsub.files import user_cache
from signsub.source_files import package_files

_PACKAGE = Path(__file__).parent
_NOT_IN_KERNELS = (__name__,)  # with all that it imports
_SETTINGS_THAT_CHANGE_CODE = ("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "BOUNDSCHECK")
_DAMAGE = (EOFError, pickle.UnpicklingError)


def keep_on_disk(compiled: Any, function: Callable) -> None:
    """Have the compiled form of a function save and load its machine code, if there is a place for it."""
    folder = folder_for(function.__module__)
    if folder is None:
        return
    settings = vars(numba.config)
    usual = settings["CACHE_DIR"]
    settings["CACHE_DIR"] = str(folder)
    try:
        compiled._cache = _KernelCache(function)
    finally:
        settings["CACHE_DIR"] = usual


class _KernelCache(FunctionCache):
    """Numba's cache of one function, with an index for each signature.

    Numba lists all signatures in one index, and numbers their files as they come. Two processes that compile two
    signatures at once can take the same number, and leave the index of one with the code of the other.
    """

    def __init__(self, function: Callable) -> None:
        super().__init__(function)
        self._cache_file = _FilesBySignature(self.cache_path, self._impl)


class _FilesBySignature:
    """Loads and saves in place of Numba's single index. A file that cannot be used only costs a compilation."""

    def __init__(self, folder: str, naming: Any) -> None:
        self._folder = folder
        self._stem = naming.filename_base
        self._source_stamp = naming.locator.get_source_stamp()

    def load(self, key: tuple) -> Any:
        with suppress(OSError, *_DAMAGE):
            return self._files(key).load(key)
        return None

    def save(self, key: tuple, code: Any) -> None:
        files = self._files(key)
        with suppress(OSError):  # such as a full disk
            try:
                files.save(key, code)
            except _DAMAGE:
                files.flush()  # empties the index
                files.save(key, code)

    def _files(self, key: tuple) -> IndexDataCacheFile:
        return IndexDataCacheFile(self._folder, f"{self._stem}-{_short_hash(repr(key).encode())}", self._source_stamp)


@cache
def folder_for(module: str) -> Path | None:
    """Return a writable folder for a module's machine code, or None if there is none.

    Numba notices edits to a kernel's own file only. So the folder is named after all the files that the module imports.
    """
    sources = b"".join(file.read_bytes() for file in package_files([module], without=_NOT_IN_KERNELS))
    name = f"kernels-{_short_hash(sources)}-{_target()}"
    users = user_cache()
    places = vars(numba.config)["CACHE_DIR"], _PACKAGE / "__pycache__", users and users / "signsub"
    for place in filter(None, places):
        folder = Path(place, name)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # Given a folder that it cannot write to, Numba would pick another, without that name.
            if all(os.access(path, os.W_OK) for path in (folder, *folder.iterdir())):
                return folder
    return None


def _target() -> str:
    """Return a hash of the kind of CPU that Numba compiles for, and of Numba's version and settings."""
    cpu = cpu_target.target_context.codegen().magic_tuple()  # heeds NUMBA_CPU_NAME and NUMBA_CPU_FEATURES
    settings = [getattr(numba.config, name) for name in _SETTINGS_THAT_CHANGE_CODE]
    return _short_hash(repr((cpu, numba.__version__, settings)).encode())


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
