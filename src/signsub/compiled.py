"""The one way in which the package compiles a kernel."""

import hashlib
from collections.abc import Callable
from pathlib import Path

import numba

# Fused multiply-adds and reordered sums let loops vectorise; NaN and infinity keep their meaning.
OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
# Numba notices edits to a kernel's own file only, so the files that other kernels draw on name the cache's folder.
SHARED = [
    Path(__file__).parent / name for name in ("compiled.py", "models/even_odd.py", "subtractions/cavity_inputs.py")
]
STAMP = hashlib.sha256(b"".join(path.read_bytes() for path in SHARED)).hexdigest()[:12]


def kernel(function: Callable) -> Callable:
    """Compile on first use, and keep the machine code on disk."""
    settings = vars(numba.config)
    usual = settings["CACHE_DIR"]
    settings["CACHE_DIR"] = str(Path(usual or Path(__file__).parent / "__pycache__") / f"kernels-{STAMP}")
    try:
        return numba.njit(cache=True, **OPTIONS)(function)  # type: ignore[call-overload]
    finally:
        settings["CACHE_DIR"] = usual


def inline(function: Callable) -> Callable:
    """Compile into each kernel that calls it."""
    return numba.njit(inline="always", **OPTIONS)(function)  # type: ignore[call-overload]
