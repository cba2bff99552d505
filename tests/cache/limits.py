import os
import resource
from contextlib import contextmanager


@contextmanager
def open_files_limited_to(more):
    """Let this process open only so many more files."""
    descriptors = [os.open(os.devnull, os.O_RDONLY) for _ in range(more + 1)]
    for descriptor in descriptors:
        os.close(descriptor)
    before = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(descriptors), before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, before)
