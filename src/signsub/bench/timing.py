"""CPU times that can be compared on a busy machine."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import process_time

import numpy as np
import torch

ROUNDS = 15
TURN_SECONDS = 0.04

Task = Callable[[], object]


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep torch to one thread."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def seconds(task: Task, calls: int = 1) -> float:
    """Return the process CPU time of one call, averaged over `calls`."""
    start = process_time()
    for _ in range(calls):
        task()
    return (process_time() - start) / calls


def interleaved(*tasks: Task, effort: float) -> list[float]:
    """Return each task's median time. The tasks take turns, so that a slow spell of the machine slows them all."""
    for task in tasks:
        task()  # compiles and allocates
    rounds = [[_turn(task) for task in tasks] for _ in range(math.ceil(effort * ROUNDS))]
    return np.median(rounds, axis=0).tolist()


def _turn(task: Task) -> float:
    """Call `task` for TURN_SECONDS, and return the time of one call: the CPU clock may tick only every few ms."""
    start = process_time()
    calls = 0
    while (elapsed := process_time() - start) < TURN_SECONDS:
        task()
        calls += 1
    return elapsed / calls
