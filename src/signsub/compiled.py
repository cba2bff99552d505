"""The one way in which the package compiles a kernel."""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

from signsub.files import user_cache
from signsub.source_files import package_files

# Fused multiply-adds and reordered sums let loops vectorise; NaN and infinity keep their meaning.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_PACKAGE = Path(__file__).parent


def kernel(function: Callable) -> Callable:
    """Compile on first use, and keep the machine code on disk if there is a place for it."""
    folder = _folder_for(function.__module__)
    settings = vars(numba.config)
    usual = settings["CACHE_DIR"]
    settings["CACHE_DIR"] = str(folder or "")
    try:
        return numba.njit(cache=folder is not None, **OPTIONS)(function)  # type: ignore[call-overload]
    finally:
        settings["CACHE_DIR"] = usual


def inline(function: Callable) -> Callable:
    """Compile into each kernel that calls it."""
    return numba.njit(inline="always", **OPTIONS)(function)  # type: ignore[call-overload]


@cache
def _folder_for(module: str) -> Path | None:
    """Return a writable folder for a module's machine code, or None if there is none.

    Numba notices edits to a kernel's own file only. So the folder is named after all the files that the module imports.
    """
    sources = b"".join(file.read_bytes() for file in package_files([module]))
    name = f"kernels-{hashlib.sha256(sources).hexdigest()[:12]}"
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
