"""Spread replications over this machine's cores."""

import pickle
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import Any, TypeAlias

import joblib
import numpy as np

from bluelight.kernels import core_count

Work: TypeAlias = Callable[[Any], Any]
ApplyToEach: TypeAlias = Callable[[Sequence[Any]], Iterator[Any]]
# Given some work, it lends a function that has workers apply it to each of some items, with the results in order.
Spread: TypeAlias = Callable[[Work], AbstractContextManager[ApplyToEach]]

_unpacked: dict[str, Work] = {}  # in a worker: the newest work, with all that it has prepared
_at_work = threading.Lock()


class LocalWorkers:
    """A `Spread` over processes. They keep the work from one use to the next, for as long as it is the same."""

    def __init__(self) -> None:
        self._work: Work | None = None

    @contextmanager
    def __call__(self, work: Work) -> Iterator[ApplyToEach]:
        if work is not self._work:
            self._work = work
            self._name = uuid.uuid4().hex
            self._packed = np.frombuffer(pickle.dumps(work), np.uint8)  # joblib shares an array between them
        with joblib.Parallel(core_count(), backend="loky", return_as="generator", batch_size=1) as workers:
            yield lambda items: workers(joblib.delayed(_apply)(self._name, self._packed, item) for item in items)


def one_at_a_time(spread: Spread) -> Spread:
    """For workers that have several threads, which would otherwise search the roads in the same buffers."""
    return lambda work: spread(partial(_apply_alone, work))


def _apply_alone(work: Work, item: Any) -> Any:
    with _at_work:
        return work(item)


def _apply(name: str, packed: Any, item: Any) -> Any:
    if name not in _unpacked:
        _unpacked.clear()
        _unpacked[name] = pickle.loads(packed)
    return _unpacked[name](item)
