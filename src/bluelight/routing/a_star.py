"""A*: the search between two points that needs no preparation.

Its queue is a ring of buckets (Dial 1969), which is several times quicker than a heap. Within a bucket, vertices come
in no order, so one may be reached again more cheaply after it was visited. It is then visited again.
"""

import math
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, Records
from bluelight.kernels import ZERO, inner_kernel, kernel, with_room
from bluelight.routing.graph import Batch, Seeds
from bluelight.routing.local_graph import WeightedGraph

_BUCKETS = 1024
_BUCKETS_PER_USUAL_ARC = 8
_NO_ENTRY = -1
_OUT_OF_ROOM = -1
_FIRST_ROOM = 4096
_ENTRY = np.dtype([("cost", "f8"), ("vertex", "u4"), ("next", "i4")])


class Searched(NamedTuple):
    arcs: Ints  # of all the paths, end to end
    reached: int  # how often a vertex was, as a measure of the work done


class Labels(NamedTuple):
    """What one search at a time knows of each vertex. It leaves them clean."""

    cost: Floats
    via: Ints  # the arc by which it was reached, or -1 - its source


class _Queue(NamedTuple):
    """Vertices by their cost so far plus the least cost of going on to the goal."""

    newest: Ints  # by bucket, the first of a linked list
    entries: Records  # every one that the search has made


class _Goal(NamedTuple):
    """The spot at which one query's search aims: the position of its first target."""

    x: float
    y: float
    least_key: float  # with which bucket 0 begins
    buckets_per_cost: float


def new_labels(size: int) -> Labels:
    return Labels(cost=np.full(size, np.inf), via=np.empty(size, np.int32))


def a_star(weighted: WeightedGraph, batch: Batch, queries: Ints, labels: Labels) -> Searched:
    """Answer these queries into `batch.paths`."""
    return Searched(*_answer_queries(weighted, batch, queries, labels))


@kernel
def _answer_queries(weighted: WeightedGraph, batch: Batch, queries: Ints, labels: Labels) -> tuple[Ints, int]:
    arcs = np.empty(_FIRST_ROOM, np.int64)
    queue = _Queue(np.empty(_BUCKETS, np.int64), np.empty(_FIRST_ROOM + len(batch.sources.vertex), _ENTRY))
    used = ZERO
    reached = 0
    answered = 0
    while answered < len(queries):
        query = queries[answered]
        entry_count = _search(weighted, batch, query, labels, queue)
        if entry_count == _OUT_OF_ROOM:
            labels.cost[:] = np.inf
            queue = _Queue(queue.newest, np.empty(4 * len(queue.entries), _ENTRY))
            continue
        if batch.paths.target[query] >= 0:
            arcs = with_room(arcs, used + entry_count)
            used += _write_path(weighted, batch, query, labels, arcs[used:])
        for entry in range(entry_count):
            labels.cost[queue.entries[entry].vertex] = np.inf
        reached += entry_count
        answered += 1
    return arcs[:used], reached


@inner_kernel
def _search(weighted: WeightedGraph, batch: Batch, query: int, labels: Labels, queue: _Queue) -> int:
    """Find the cost and the target of one query's cheapest path. Returns the number of entries made."""
    sources, targets, paths = batch
    if targets.first[query] == targets.first[query + 1]:
        return ZERO
    goal = _aim(weighted, batch, query)
    overestimate = _overestimate(weighted, targets, query, goal)
    for bucket in range(_BUCKETS):
        queue.newest[bucket] = _NO_ENTRY
    count = ZERO
    for source in range(sources.first[query], sources.first[query + 1]):
        vertex = weighted.graph.number[sources.vertex[source]]
        if sources.cost[source] < labels.cost[vertex]:
            labels.cost[vertex] = sources.cost[source]
            labels.via[vertex] = -1 - source
            count = _enqueue(weighted, queue, count, vertex, sources.cost[source], goal, ZERO)

    paths.cost[query] = np.inf
    bucket = ZERO
    dequeued = 0
    while dequeued < count and goal.least_key + bucket / goal.buckets_per_cost - overestimate < paths.cost[query]:
        entry = queue.newest[bucket % _BUCKETS]
        if entry == _NO_ENTRY:
            bucket += 1
            continue
        queue.newest[bucket % _BUCKETS] = _NO_ENTRY
        while entry != _NO_ENTRY:
            waiting = queue.entries[np.uint32(entry)]
            entry = waiting.next
            dequeued += 1
            if waiting.cost == labels.cost[waiting.vertex]:  # else it has been reached more cheaply since
                count = _visit(weighted, waiting.vertex, goal, labels, queue, count, bucket)
                if count == _OUT_OF_ROOM:
                    return count
        _choose_target(weighted, batch, query, labels)
    return count


@inner_kernel
def _aim(weighted: WeightedGraph, batch: Batch, query: int) -> _Goal:
    graph, sources = weighted.graph, batch.sources
    target = graph.number[batch.targets.vertex[batch.targets.first[query]]]
    x, y = np.float64(graph.position[target, 0]), np.float64(graph.position[target, 1])
    goal = _Goal(x, y, 0.0, _BUCKETS_PER_USUAL_ARC / weighted.usual_weight)
    least_key = np.inf
    for source in range(sources.first[query], sources.first[query + 1]):
        to_go = _least_cost_to_goal(weighted, graph.number[sources.vertex[source]], goal)
        least_key = min(least_key, sources.cost[source] + to_go)
    return _Goal(x, y, least_key, goal.buckets_per_cost)


@inner_kernel
def _least_cost_to_goal(weighted: WeightedGraph, vertex: int, goal: _Goal) -> float:
    position = weighted.graph.position
    return weighted.cost_per_m * math.sqrt((position[vertex, 0] - goal.x) ** 2 + (position[vertex, 1] - goal.y) ** 2)


@inner_kernel
def _overestimate(weighted: WeightedGraph, targets: Seeds, query: int, goal: _Goal) -> float:
    """The most by which a key can exceed the cost of a whole path, since not every target is at the goal."""
    most = -np.inf
    for target in range(targets.first[query], targets.first[query + 1]):
        vertex = weighted.graph.number[targets.vertex[target]]
        most = max(most, _least_cost_to_goal(weighted, vertex, goal) - targets.cost[target])
    return most


@inner_kernel
def _visit(
    weighted: WeightedGraph, vertex: int, goal: _Goal, labels: Labels, queue: _Queue, count: int, bucket: int
) -> int:
    """Offer the vertex's path to its neighbours. Returns the new number of entries."""
    graph = weighted.graph
    first, stop = np.uint64(graph.first[vertex]), np.uint64(graph.first[np.uint32(vertex + 1)])
    if count + np.int64(stop - first) > len(queue.entries):
        return _OUT_OF_ROOM
    so_far = labels.cost[vertex]
    for arc in range(first, stop):
        head = graph.head[arc]
        cost = so_far + weighted.weight[arc]
        if cost < labels.cost[head]:
            labels.cost[head] = cost
            labels.via[head] = arc
            count = _enqueue(weighted, queue, count, head, cost, goal, bucket)
    return count


@inner_kernel
def _enqueue(
    weighted: WeightedGraph, queue: _Queue, count: int, vertex: int, cost: float, goal: _Goal, now: int
) -> int:
    """A key beyond the ring goes into its last bucket. To come too early costs work, but loses no path."""
    key = cost + _least_cost_to_goal(weighted, vertex, goal)
    ahead = min(max((key - goal.least_key) * goal.buckets_per_cost - now, 0.0), _BUCKETS - 1.0)
    bucket = np.uint64(now + int(ahead)) % np.uint64(_BUCKETS)
    entry = queue.entries[np.uint32(count)]
    entry.cost = cost
    entry.vertex = vertex
    entry.next = queue.newest[bucket]
    queue.newest[bucket] = count
    return count + 1


@inner_kernel
def _choose_target(weighted: WeightedGraph, batch: Batch, query: int, labels: Labels) -> None:
    _, targets, paths = batch
    for target in range(targets.first[query], targets.first[query + 1]):
        cost = labels.cost[weighted.graph.number[targets.vertex[target]]] + targets.cost[target]
        if cost < paths.cost[query]:
            paths.cost[query] = cost
            paths.target[query] = target


@inner_kernel
def _write_path(weighted: WeightedGraph, batch: Batch, query: int, labels: Labels, arcs: Ints) -> int:
    """Record the path's source, write its arcs, and return how many it has."""
    graph = weighted.graph
    via = labels.via[graph.number[batch.targets.vertex[batch.paths.target[query]]]]
    count = 0
    while via >= 0:
        arcs[count] = graph.original_arc[via]
        via = labels.via[graph.tail[via]]
        count += 1
    for step in range(count // 2):
        arcs[step], arcs[count - 1 - step] = arcs[count - 1 - step], arcs[step]
    batch.paths.source[query] = -1 - via
    batch.paths.arc_count[query] = count
    return count
