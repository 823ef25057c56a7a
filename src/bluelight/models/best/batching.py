"""How the learners divide their work."""

from collections.abc import Callable, Iterator, Sequence, Sized
from operator import call
from typing import Any

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import map_threads
from bluelight.matching.packed_drives import AnyDrives
from bluelight.network.packed_routes import AnyRoutes
from bluelight.network.roads import RoadNetwork
from bluelight.progress import progress

_LINKS_PER_MERGED_BATCH = 140_000
_MOST_MERGED = 4
_JOURNEYS_AT_ONCE = 20_000
_THREADS = 2  # each holds its own tables

# Applies a function to each of some items, and gives the results in order. It may pickle them for other machines.
Share = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]


def on_threads(work: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
    return map_threads(work, items, _THREADS)


def run_tasks(label: str, tasks: Sequence[Callable[[], Any]], share: Share) -> list[Any]:
    """Their results, from wherever `share` runs them."""
    return list(progress(label, share(call, tasks), total=len(tasks), unit=" sets"))


def few_at_a_time(journeys: Sized) -> list[slice]:
    """For work that would take much memory on all of them together. With none, there is one empty slice."""
    return [slice(start, start + _JOURNEYS_AT_ONCE) for start in range(0, max(len(journeys), 1), _JOURNEYS_AT_ONCE)]


def map_journeys(label: str, work: Callable[[Ints], Any], rows: Ints) -> Iterator[Any]:
    """`work` on a few of these rows at a time, in order, with its progress shown."""
    size = _JOURNEYS_AT_ONCE // _THREADS
    batches = np.split(rows, range(size, len(rows), size))
    return progress(label, on_threads(work, batches), total=len(batches), unit=" batches")


def routable(drives: AnyDrives, network: RoadNetwork) -> Bools:
    return np.concatenate([drives[some].routable(network) for some in few_at_a_time(drives)])


def lengths_m(routes: AnyRoutes) -> Floats:
    return np.concatenate([routes[some].length_m for some in few_at_a_time(routes)])


def batches_per_step(network: RoadNetwork) -> int:
    """A step has a cost that grows with the network. But in a large one, batches seldom meet, so several share one."""
    return min(max(network.link_count // _LINKS_PER_MERGED_BATCH, 1), _MOST_MERGED)
