"""Spend less time on collecting garbage, and give memory back to the system between steps of long work."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# The libraries make a million objects that live for good, and Python's own thresholds would scan them again and again.
_THRESHOLDS = (50_000, 50, 100)
_YOUNG_GENERATIONS = 1


@contextmanager
def collecting_seldom() -> Iterator[None]:
    before = gc.get_threshold()
    gc.set_threshold(*_THRESHOLDS)
    try:
        yield
    finally:
        gc.set_threshold(*before)


def release_memory() -> None:
    """Arrow and the C library keep what was freed for their own later use, so one step's memory adds to the next's."""
    gc.collect(_YOUNG_GENERATIONS)  # while collecting seldom, these hold all that was made since the last call
    if "pyarrow" in sys.modules:
        sys.modules["pyarrow"].default_memory_pool().release_unused()
    if sys.platform == "linux":
        trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # only glibc has it
        if trim:
            trim(0)
