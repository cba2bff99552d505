"""Work that a process does once, done ahead so that no job's timings include it and forked jobs inherit it."""

import ctypes
import os
from contextlib import suppress
from functools import cache
from typing import Any

import torch

from signsub import kinds
from signsub.measurement.per_sample import measure
from signsub.sampling.stream import Stream
from signsub.stages.build import build_contour, build_model, build_subtraction, needs_of

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from glibc's malloc.h
_THIRRING = tuple({"kind": "thirring", "nt": 2, "nx": 2, "mass": 1.0, "g2": 1.0, "mu": 0.0}.items())


@cache
def warm_up(
    contour: str = "real", model: tuple[tuple[str, Any], ...] = _THIRRING, subtraction: str | None = None
) -> None:
    """Load the compiled code of these kinds on a tiny model, and the parts of torch that load late."""
    torch.set_num_threads(1)
    keep_freed_memory()
    # A kernel that was just compiled rounds differently from the same one loaded from Numba's cache, and a training
    # amplifies that. So a child does any compiling, and this process always loads.
    if (child := os.fork()) == 0:
        try:
            _run_kernels(contour, dict(model), subtraction)
        finally:
            os._exit(0)
    with suppress(ChildProcessError):  # the server's own handler may reap it first
        os.waitpid(child, 0)
    _run_kernels(contour, dict(model), subtraction)
    torch.optim.Adam([torch.zeros(1, requires_grad=True)])


def keep_freed_memory() -> None:
    """Stop glibc from returning each batch's arrays to the system, whose page faults take a tenth of a run's time."""
    with suppress(AttributeError):  # another C library
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, 128 * 2**20)
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)


def _run_kernels(kind: str, model: dict[str, Any], subtraction: str | None) -> None:
    contour = build_contour({"kind": kind}, build_model(model), 0)
    block = Stream(contour, None, 0, thermalisation=0).block(0, None)
    measure(contour, None, block)
    if subtraction:
        spec = {"kind": subtraction} | kinds.SUBTRACTIONS[subtraction].read({}).spec()
        network = build_subtraction(spec, contour.model, 0, **needs_of(contour))
        jet = contour.jet(torch.from_numpy(block[0]).double(), network.order)
        with torch.no_grad():  # as in measuring
            network(jet)
        if any(weights.requires_grad for weights in network.parameters()):  # as in training
            network(jet.to(torch.float32)).weight.real.sum().backward()
