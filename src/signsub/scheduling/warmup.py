"""Work that a process does once, done ahead so that no job's timings include it and forked jobs inherit it."""

import ctypes
import os
from contextlib import suppress
from functools import cache

import torch

from signsub.config.values import EXTENT_KEYS
from signsub.measurement import measure
from signsub.sampling import Stream
from signsub.stages.build import build_contour, build_model
from signsub.subtractions.binary_cavity import BinaryCavity

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h


@cache
def warm_up(binary_axes: int = 0) -> None:
    """Load the compiled sampler, that of binary links on so many axes, and the parts of torch that load late."""
    torch.set_num_threads(1)
    keep_freed_memory()
    # A kernel that was just compiled rounds differently from the same one loaded from Numba's cache, and a training
    # amplifies that. So a child does any compiling, and this process always loads.
    if (child := os.fork()) == 0:
        try:
            _run_kernels(binary_axes)
        finally:
            os._exit(0)
    with suppress(ChildProcessError):  # the server's own handler may reap it first
        os.waitpid(child, 0)
    _run_kernels(binary_axes)
    torch.optim.Adam([torch.zeros(1, requires_grad=True)])


def keep_freed_memory() -> None:
    """Stop glibc from returning each batch's arrays to the system, whose page faults take a tenth of a run's time."""
    with suppress(AttributeError):  # another C library
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, 128 * 2**20)
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)


def _run_kernels(binary_axes: int) -> None:
    extents = dict.fromkeys(EXTENT_KEYS[: binary_axes or 2], 2)
    model = build_model({"kind": "thirring", "mass": 1.0, "g2": 1.0, "mu": 0.0} | extents)
    contour = build_contour({"kind": "binary" if binary_axes else "real"}, model, 0)
    block = Stream(contour, None, 0, thermalisation=0).block(0, None)
    measure(contour, None, block)
    if binary_axes:
        subtraction, angles = BinaryCavity(contour, 1, 1, 1, False), torch.from_numpy(block[0])
        for real in (torch.float32, torch.float64):  # of training and of measuring
            subtraction(contour.jet(angles, subtraction.order).to(real))
