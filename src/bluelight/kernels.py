"""How hot loops are compiled and spread over cores."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from operator import call
from typing import Any, TypeVar, cast

import numba
import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernel_cache import with_cache
from bluelight.kernel_compiler import InnerKernelCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")
Buffer = np.ndarray[tuple[int], np.dtype[np.int64]]

# Threads run kernels side by side, and dividing by zero gives infinity as in NumPy, with no check to slow it.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "pipeline_class": KernelCompiler,
}
_LEAN = _OPTIONS | {"_nrt": False}  # numba's runtime, which allocates arrays and counts references to them
_INNER = _LEAN | {"no_cpython_wrapper": True, "forceinline": True, "pipeline_class": InnerKernelCompiler}
_ALLOWED_CORES: ContextVar[int] = ContextVar("allowed_cores")


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays."""
    return cast(Function, with_cache(numba.njit(**_OPTIONS)(function)))


def brief_kernel(function: Function) -> Function:
    """A kernel that keeps the interpreter's lock. It is over so soon that winning the lock back would take longer."""
    return cast(Function, with_cache(numba.njit(**_OPTIONS | {"nogil": False})(function)))


def lean_kernel(function: Function) -> Function:
    """Compile a function that allocates nothing, without the reference counting that slows calls on arrays."""
    return cast(Function, with_cache(numba.njit(**_LEAN)(function)))


def inner_kernel(function: Function) -> Function:
    """A lean kernel that only other kernels may call. With no entry from Python, it compiles in half the time.

    It is inlined into its callers, so a long kernel can be split into such steps at no cost.
    """
    return cast(Function, numba.njit(**_INNER)(function))


def runtime_int(value: int) -> int:
    """A constant to pass between kernels. numba would compile the callee once more for each literal."""
    return cast(int, np.int64(value))


ZERO = runtime_int(0)  # starts a count that is passed to another kernel


def core_count() -> int:
    """How many cores this thread may spread its work over."""
    of_machine = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return _ALLOWED_CORES.get(of_machine)


def on_half_the_cores() -> AbstractContextManager[None]:
    """For one of two long tasks that run side by side. With more threads than cores, both would be slower."""
    return on_cores(max(core_count() // 2, 1))


@contextmanager
def on_cores(count: int) -> Iterator[None]:
    before = _ALLOWED_CORES.set(count)
    try:
        yield
    finally:
        _ALLOWED_CORES.reset(before)


def map_threads(work: Callable[[Item], Result], items: Sequence[Item], threads: int | None) -> Iterator[Result]:
    """`work` on each item, in order. Kernels release the GIL, so threads are enough.

    The caller is one of the threads. If it only waited, two new ones would share a core for their first milliseconds.
    """
    threads = min(threads or core_count(), len(items))
    if threads <= 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads - 1)
    try:
        futures = {place: pool.submit(work, item) for place, item in enumerate(items)}
        spare = 0
        for place in range(len(items)):
            spare = max(spare, place)
            while spare < len(items) and not futures[place].done():
                if futures[spare].cancel():  # no other thread has begun it
                    futures[spare] = _done_here(work, items[spare])
                spare += 1
            yield futures.pop(place).result()
    finally:
        pool.shutdown(cancel_futures=True)


def _done_here(work: Callable[[Item], Result], item: Item) -> Future[Result]:
    """An error waits for its turn, so that the one that is raised does not depend on which thread was quicker."""
    future: Future[Result] = Future()
    try:
        future.set_result(work(item))
    except Exception as error:
        future.set_exception(error)
    return future


def together(*tasks: Callable[[], Any]) -> list[Any]:
    """Their results. Two run at a time, so give the longest first."""
    return list(map_threads(call, tasks, threads=min(core_count(), 2)))


@kernel
def with_room(buffer: Buffer, needed: int) -> Buffer:
    """The buffer itself if it is long enough, or else a longer copy."""
    if needed <= len(buffer):
        return buffer
    larger = np.empty(2 * needed, np.int64)
    for index in range(len(buffer)):  # a slice assignment is far slower to compile
        larger[index] = buffer[index]
    return larger


@inner_kernel
def heap_push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add to a binary min-heap that has room; returns its new size."""
    hole = size
    while hole > 0:
        parent = (hole - 1) >> 1
        if keys[parent] <= key:
            break
        keys[hole], items[hole] = keys[parent], items[parent]
        hole = parent
    keys[hole], items[hole] = key, item
    return size + 1


@inner_kernel
def heap_pop(keys: Floats, items: Ints, size: int) -> int:
    """Remove the smallest entry, which is at index 0; returns the new size."""
    size -= 1
    key, item = keys[size], items[size]
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if key <= keys[child]:
            break
        keys[hole], items[hole] = keys[child], items[child]
        hole = child
    keys[hole], items[hole] = key, item
    return size
