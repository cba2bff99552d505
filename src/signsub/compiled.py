"""The one way in which the package compiles a kernel."""

import hashlib
import inspect
import os
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba

from signsub.files import user_cache

# Fused multiply-adds and reordered sums let loops vectorise; NaN and infinity keep their meaning.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
_PACKAGE = Path(__file__).parent
# Numba notices edits to a kernel's own file only, so the files that other kernels draw on name the cache's folder.
SHARED = [
    _PACKAGE / name
    for name in (
        "compiled.py",
        "contours/binary_features.py",
        "contours/binary_links.py",
        "determinants/algebra.py",
        "determinants/even_odd.py",
        "determinants/dense_route.py",
        "determinants/real_algebra.py",
        "determinants/slices.py",
        "determinants/solver.py",
        "determinants/two_valued.py",
        "subtractions/cavity_inputs.py",
        "subtractions/cavity_layers.py",
    )
]


def kernel(function: Callable) -> Callable:
    """Compile on first use, and keep the machine code on disk if there is a place for it."""
    settings, folder = vars(numba.config), _folder_for(Path(inspect.getfile(function)))
    usual, settings["CACHE_DIR"] = settings["CACHE_DIR"], str(folder or "")
    try:
        return numba.njit(cache=folder is not None, **OPTIONS)(function)  # type: ignore[call-overload]
    finally:
        settings["CACHE_DIR"] = usual


def inline(function: Callable) -> Callable:
    """Compile into each kernel that calls it."""
    return numba.njit(inline="always", **OPTIONS)(function)  # type: ignore[call-overload]


@cache
def _folder_for(source: Path) -> Path | None:
    """Return a writable folder named after the sources. Given any other, Numba would pick one without that name."""
    stamp = hashlib.sha256(b"".join(path.read_bytes() for path in (*SHARED, source))).hexdigest()[:12]
    users = user_cache()
    for place in (vars(numba.config)["CACHE_DIR"], _PACKAGE / "__pycache__", users and users / "signsub"):
        with suppress(OSError):
            if place:
                (folder := Path(place, f"kernels-{stamp}")).mkdir(parents=True, exist_ok=True)
                if all(os.access(path, os.W_OK) for path in (folder, *folder.iterdir())):
                    return folder
    return None
