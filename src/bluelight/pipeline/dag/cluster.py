"""Spread matching and tuning trials over Dask workers. All data travels over the connection, not by disk."""

import pickle
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from bluelight.errors import InputError, RunError
from bluelight.matching.matcher import Matcher, join_matches, split_tracks
from bluelight.matching.matches import Matches
from bluelight.matching.tracks import Tracks
from bluelight.models.tuning.objectives import Objective
from bluelight.models.tuning.study import Evaluate

_CONNECT_S = 30
_WAIT_FOR_WORKERS_S = 300


def _call(item: Any, work: Callable[[Any], Any]) -> Any:
    return work(item)


@contextmanager
def _remote_map(work: Callable[[Any], Any], scheduler: str) -> Iterator[Callable[[Sequence[Any]], Iterator[Any]]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "cluster.scheduler is set, but Dask is missing. Install Bluelight with its dask extra."
        ) from None
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except OSError:
        raise RunError(
            f"no Dask scheduler answers at {scheduler}. Start it, or set cluster.scheduler to null."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_WAIT_FOR_WORKERS_S)
        except TimeoutError:
            raise RunError(
                f"the Dask scheduler at {scheduler} has no workers. Start some with `dask worker`."
            ) from None
        # A task, not scattered data, so that the scheduler can make it again if its worker dies.
        shared = client.submit(pickle.loads, pickle.dumps(work), key=f"bluelight-{uuid.uuid4().hex}")

        def run(items: Sequence[Any]) -> Iterator[Any]:
            futures = [client.submit(_call, item, shared, pure=False) for item in items]
            return (future.result() for future in futures)

        yield run


def match_tracks(matcher: Matcher, tracks: Tracks, *, scheduler: str | None) -> Matches:
    if scheduler is None:
        return matcher.match(tracks)
    chunks = split_tracks(tracks)
    with _remote_map(matcher.decide, scheduler) as run:
        return join_matches(matcher.network, map(matcher.finish, chunks, run(chunks)), chunks)


@contextmanager
def evaluator(objective: Objective, *, scheduler: str | None) -> Iterator[Evaluate]:
    if scheduler is None:
        yield lambda points: map(objective, points)
    else:
        with _remote_map(objective, scheduler) as run:
            yield run
