"""Spend less time on collecting garbage, and give memory back to the system between steps of long work."""

import ctypes
import gc
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

# The libraries make a million objects that live for good, and Python's own thresholds would scan them again and again.
_THRESHOLDS = (50_000, 50, 100)
_YOUNG_GENERATIONS = 1
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # mallopt's options
_LARGE_BYTES = 8 << 20  # smaller arrays are made too often to be mapped afresh each time
_MIDDLING_BYTES = 2 << 20
_THREADS_END_S = 0.01  # Arrow has no way to wait for its threads to end
_RESIZING = threading.Lock()  # or a second caller would take one thread for the size to restore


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
        _end_arrow_threads(sys.modules["pyarrow"])
        sys.modules["pyarrow"].default_memory_pool().release_unused()
    _tell_glibc("malloc_trim", 0)


def _end_arrow_threads(arrow: ModuleType) -> None:
    """All but one of each pool. An idle thread holds on to what it allocated, even once that is freed.

    Arrow starts new threads when it needs them, and work under way is not disturbed.
    """
    with _RESIZING:
        workers, readers = arrow.cpu_count(), arrow.io_thread_count()
        try:
            arrow.set_cpu_count(1)
            arrow.set_io_thread_count(1)
            time.sleep(_THREADS_END_S)
        finally:
            arrow.set_cpu_count(workers)
            arrow.set_io_thread_count(readers)


def map_large_arrays_apart() -> None:
    """From now on. In the heap, where glibc would put most, they leave holes that add a fifth to a stage's peak.

    Call it before many threads have started. Each of those gets a heap of its own, whose end is seldom given back.
    """
    _map_from(_LARGE_BYTES)
    _tell_glibc("mallopt", _ARENA_MAX, 1)


@contextmanager
def sparing_memory() -> Iterator[None]:
    """For a stage's peak: smaller arrays are mapped apart too, which costs about a tenth in time."""
    _map_from(_MIDDLING_BYTES)
    try:
        yield
    finally:
        _map_from(_LARGE_BYTES)


def _map_from(size_bytes: int) -> None:
    _tell_glibc("mallopt", _MMAP_THRESHOLD, size_bytes)
    _tell_glibc("mallopt", _TRIM_THRESHOLD, 8 * size_bytes)


def _tell_glibc(function: str, *arguments: int) -> None:
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    if hasattr(library, "gnu_get_libc_version"):
        getattr(library, function)(*arguments)
