"""Work that a process does once, done ahead so that no job's timings include it and forked jobs inherit it."""

import ctypes
import json
from contextlib import suppress
from functools import cache

import torch

from signsub.errors import ConfigError
from signsub.kinds.base import Spec
from signsub.kinds.combining import check_needs
from signsub.kinds.contours import of_contour
from signsub.kinds.models import completed, of_model
from signsub.kinds.subtractions import default_subtraction, of_subtraction
from signsub.measurement.per_sample import measure
from signsub.models.base import offer_of
from signsub.responses import product_kernel
from signsub.sampling.stream import Stream
from signsub.stages.build import build_model, build_subtraction, build_weight
from signsub.stages.order import Step

# From glibc's malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3


def warm_up(step: Step) -> None:
    """Load a step's compiled code by running its kinds on a tiny model, and the parts of torch that load late."""
    point = step.point
    model = of_model(point.model).miniature(completed(point.model))
    contour = {"kind": of_contour(point.contour).miniature}
    subtraction = None
    if step.subtraction and of_subtraction(step.subtraction).has_kernels:
        subtraction = default_subtraction(step.subtraction["kind"])
    _warm_up_once(json.dumps([model, contour, subtraction]))
    if step.subtracts_arrays and of_model(point.model).has_real_fields(completed(point.model)):
        product_kernel.warm_up()


def keep_freed_memory() -> None:
    """Stop glibc from returning each batch's arrays to the system, whose page faults take a tenth of a run's time."""
    with suppress(AttributeError):  # another C library
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_TRIM_THRESHOLD, 128 * 2**20)
        mallopt(_M_MMAP_THRESHOLD, 32 * 2**20)


@cache
def _warm_up_once(specs: str) -> None:
    torch.set_num_threads(1)
    keep_freed_memory()
    _run_kernels(*json.loads(specs))
    torch.optim.Adam([torch.zeros(1, requires_grad=True)])


def _run_kernels(model_spec: Spec, contour: Spec, subtraction: Spec | None) -> None:
    model = build_model(model_spec)
    try:
        check_needs(offer_of(model), contour, subtraction)
    except ConfigError:  # a user's model can offer more than the miniature that was guessed for it
        return
    bare = build_weight(model, contour)
    block = Stream(bare.sampler(), seed=0, sweeps=1, thermalisation=0).block(0, None)
    measure(bare, None, block)
    network = build_subtraction(bare, subtraction)
    if network is None:
        return
    jet = bare.jet(bare.variables.restore(block[0]), network.order)
    with torch.no_grad():  # as in measuring
        network(jet)
    if list(network.parameters()):  # as in training
        network(jet.to(torch.float32)).weight.real.sum().backward()
