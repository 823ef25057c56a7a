"""Spread matching, tuning, fitting and replications over Dask workers. Data goes over the connection, not by disk."""

import pickle
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import cycle
from typing import Any

import numpy as np

from bluelight.errors import InputError, RunError
from bluelight.matching.matcher import Matcher, join_matches, split_tracks
from bluelight.matching.matches import Matches
from bluelight.matching.tracks import Tracks
from bluelight.memory import sparing_memory
from bluelight.models.best.batching import Share, on_threads
from bluelight.models.tuning.objectives import Objective
from bluelight.models.tuning.study import Evaluate

_CONNECT_S = 30
_WAIT_FOR_WORKERS_S = 300


@contextmanager
def matching(matcher: Matcher, *, scheduler: str | None) -> Iterator[Callable[[Tracks], Matches]]:
    """A function that matches tracks, here or on the workers, which are sent the roads only once."""
    if scheduler is None:
        yield matcher.match
        return
    with remote_map(matcher.decide, scheduler) as decide_each:

        def match_on_workers(tracks: Tracks) -> Matches:
            chunks = split_tracks(tracks)
            return join_matches(matcher.network, map(matcher.finish, chunks, decide_each(chunks)), chunks)

        yield match_on_workers


@contextmanager
def evaluator(objective: Objective, *, scheduler: str | None) -> Iterator[Evaluate]:
    """A function that scores a batch of trials, here or on the workers."""
    if scheduler is None:
        yield partial(map, objective)
    else:
        with remote_map(objective, scheduler) as score_each:
            yield score_each


def sharing(scheduler: str | None) -> Share:
    """How fitting spreads its work: here, or on the workers."""
    if scheduler is None:
        return _on_this_machine

    def on_workers(work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        with remote_map(work, scheduler) as apply_to_each:
            yield from apply_to_each(items)

    return on_workers


def _on_this_machine(work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    with sparing_memory():
        yield from on_threads(work, items)


@contextmanager
def remote_map(work: Callable[[Any], Any], scheduler: str) -> Iterator[Callable[[Sequence[Any]], Iterator[Any]]]:
    """A function that has the workers apply `work` to each of some items, and gives the results in order."""
    with _connect(scheduler) as client:
        _wait_for_workers(client, scheduler)
        # A task, not scattered data, so that the scheduler can make it again if its worker dies.
        parcel = _submit(client, _Parcel, np.frombuffer(pickle.dumps(work), np.uint8))

        def apply_to_each(items: Sequence[Any]) -> Iterator[Any]:
            # Dask would queue every item where the parcel is. They are dealt out instead, and it may still move them.
            workers = cycle(sorted(client.nthreads()) or [None])  # if all have just died, whichever comes next
            futures = [
                _submit(client, _apply, item, parcel, workers=worker, allow_other_workers=bool(worker), priority=-place)
                for place, (item, worker) in enumerate(zip(items, workers, strict=False))
            ]
            return (future.result() for future in futures)

        yield apply_to_each


def _submit(client: Any, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")  # Dask advises a shared disk, which we do not ask for
        return client.submit(function, *arguments, key=f"bluelight-{uuid.uuid4().hex}", **options)


class _Parcel:
    """Work that always travels as it was sent.

    Dask copies a result from one worker to the next, and would copy the first one's buffers in the middle of a search.
    """

    def __init__(self, pickled: np.ndarray) -> None:
        self._pickled = pickled  # Dask sends an array from where it lies, and would copy bytes at every hop

    def __reduce__(self) -> tuple[type, tuple[np.ndarray]]:
        return _Parcel, (self._pickled,)

    @cached_property
    def work(self) -> Callable[[Any], Any]:
        return pickle.loads(self._pickled.data)


def _apply(item: Any, parcel: _Parcel) -> Any:
    return parcel.work(item)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "cluster.scheduler is set, but Dask is missing. Install Bluelight with its dask extra."
        ) from None
    try:
        return Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except OSError:
        raise RunError(
            f"no Dask scheduler answers at {scheduler}. Start it, or set cluster.scheduler to null."
        ) from None


def _wait_for_workers(client: Any, scheduler: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
    except TimeoutError:
        raise RunError(f"the Dask scheduler at {scheduler} has no workers. Start some with `dask worker`.") from None
