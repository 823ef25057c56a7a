"""A*: the search between two points that needs no preparation."""

import math
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import ZERO, heap_pop, heap_push, inner_kernel, kernel, with_room
from bluelight.routing.graph import Batch, Graph, Seeds

_FROM_SEED = -1  # in place of the arc by which a vertex was reached
_FIRST_ROOM = 1024


class WeightedGraph(NamedTuple):
    graph: Graph
    weight: Floats  # by arc
    cost_per_m: float  # no arc costs less than this times the straight line between its ends


class Searched(NamedTuple):
    arcs: Ints  # of all the paths, end to end
    settled: int  # the number of vertices, as a measure of the work done


class _Labels(NamedTuple):
    """What the search knows of each vertex. Marks hold a query's number, so nothing is cleared between queries."""

    cost: Floats
    via: Ints  # the arc by which it was reached
    seed: Ints  # the source, where `via` is _FROM_SEED
    seen_in: Ints
    settled_in: Ints
    target_in: Ints


class _Queue(NamedTuple):
    """A heap of vertices, by their cost so far plus the least cost of going on to the goal."""

    keys: Floats
    vertices: Ints


class _Goal(NamedTuple):
    """The spot at which one query's search aims: the position of its first target."""

    query: int
    x: float
    y: float


def a_star(weighted: WeightedGraph, batch: Batch, queries: range) -> Searched:
    """Answer these queries into `batch.paths`."""
    size = len(weighted.graph.x)
    labels = _Labels(
        cost=np.empty(size),
        via=np.empty(size, np.int64),
        seed=np.empty(size, np.int64),
        seen_in=np.full(size, -1),
        settled_in=np.full(size, -1),
        target_in=np.full(size, -1),
    )
    room = len(weighted.weight) + len(batch.sources.vertex)
    queue = _Queue(keys=np.empty(room), vertices=np.empty(room, np.int64))
    arcs, settled = _answer_queries(weighted, batch, queries.start, queries.stop, labels, queue)
    return Searched(arcs, settled)


@kernel
def _answer_queries(
    weighted: WeightedGraph, batch: Batch, start: int, stop: int, labels: _Labels, queue: _Queue
) -> tuple[Ints, int]:
    arcs = np.empty(_FIRST_ROOM, np.int64)
    used = ZERO
    settled = 0
    for query in range(start, stop):
        settled += _search(weighted, batch, query, labels, queue)
        if batch.paths.target[query] >= 0:
            arc_count = _trace_to_source(weighted.graph, batch, query, labels)
            arcs = with_room(arcs, used + arc_count)
            _write_arcs(weighted.graph, batch, query, labels, arcs[used:])
            used += arc_count
    return arcs[:used], settled


@inner_kernel
def _search(weighted: WeightedGraph, batch: Batch, query: int, labels: _Labels, queue: _Queue) -> int:
    """Find the cost and the target of one query's cheapest path. Returns the number of vertices settled."""
    sources, targets, paths = batch
    if targets.first[query] == targets.first[query + 1]:
        return 0
    first_target = targets.vertex[targets.first[query]]
    goal = _Goal(query, weighted.graph.x[first_target], weighted.graph.y[first_target])
    overestimate = _mark_targets(weighted, targets, goal, labels)
    queued = _queue_sources(weighted, sources, goal, labels, queue)

    settled = 0
    while queued and queue.keys[0] - overestimate < paths.cost[query]:
        vertex = queue.vertices[0]
        queued = heap_pop(queue.keys, queue.vertices, queued)
        if labels.settled_in[vertex] == query:
            continue
        labels.settled_in[vertex] = query
        settled += 1
        if labels.target_in[vertex] == query:
            _offer_path(batch, query, vertex, labels.cost[vertex])
        queued = _queue_neighbours(weighted, vertex, goal, labels, queue, queued)
    return settled


@inner_kernel
def _least_cost_to_goal(weighted: WeightedGraph, vertex: int, goal: _Goal) -> float:
    straight_m = math.sqrt((weighted.graph.x[vertex] - goal.x) ** 2 + (weighted.graph.y[vertex] - goal.y) ** 2)
    return weighted.cost_per_m * straight_m


@inner_kernel
def _mark_targets(weighted: WeightedGraph, targets: Seeds, goal: _Goal, labels: _Labels) -> float:
    """Returns the most by which a key can exceed the cost of a whole path, since not every target is at the goal."""
    overestimate = -np.inf
    for target in range(targets.first[goal.query], targets.first[goal.query + 1]):
        vertex = targets.vertex[target]
        labels.target_in[vertex] = goal.query
        overestimate = max(overestimate, _least_cost_to_goal(weighted, vertex, goal) - targets.cost[target])
    return overestimate


@inner_kernel
def _queue_sources(weighted: WeightedGraph, sources: Seeds, goal: _Goal, labels: _Labels, queue: _Queue) -> int:
    """Returns the size of the queue."""
    queued = ZERO
    for source in range(sources.first[goal.query], sources.first[goal.query + 1]):
        vertex = sources.vertex[source]
        cost = sources.cost[source]
        if labels.seen_in[vertex] != goal.query or cost < labels.cost[vertex]:
            labels.seen_in[vertex] = goal.query
            labels.cost[vertex] = cost
            labels.via[vertex] = _FROM_SEED
            labels.seed[vertex] = source
            key = cost + _least_cost_to_goal(weighted, vertex, goal)
            queued = heap_push(queue.keys, queue.vertices, queued, key, vertex)
    return queued


@inner_kernel
def _queue_neighbours(
    weighted: WeightedGraph, vertex: int, goal: _Goal, labels: _Labels, queue: _Queue, queued: int
) -> int:
    """Returns the new size of the queue."""
    graph = weighted.graph
    so_far = labels.cost[vertex]
    for arc in range(graph.first[vertex], graph.first[vertex + 1]):
        head = graph.head[arc]
        cost = so_far + weighted.weight[arc]
        is_new = labels.seen_in[head] != goal.query
        if cost < np.inf and (is_new or (cost < labels.cost[head] and labels.settled_in[head] != goal.query)):
            labels.seen_in[head] = goal.query
            labels.cost[head] = cost
            labels.via[head] = arc
            key = cost + _least_cost_to_goal(weighted, head, goal)
            queued = heap_push(queue.keys, queue.vertices, queued, key, head)
    return queued


@inner_kernel
def _offer_path(batch: Batch, query: int, vertex: int, so_far: float) -> None:
    """Keep the path that stops at this vertex, if it is the cheapest yet."""
    _, targets, paths = batch
    for target in range(targets.first[query], targets.first[query + 1]):
        cost = so_far + targets.cost[target]
        if targets.vertex[target] == vertex and cost < paths.cost[query]:
            paths.cost[query] = cost
            paths.target[query] = target


@inner_kernel
def _trace_to_source(graph: Graph, batch: Batch, query: int, labels: _Labels) -> int:
    """Record the path's source and its number of arcs, and return that number."""
    vertex = batch.targets.vertex[batch.paths.target[query]]
    arc_count = 0
    while labels.via[vertex] != _FROM_SEED:
        vertex = graph.tail[labels.via[vertex]]
        arc_count += 1
    batch.paths.source[query] = labels.seed[vertex]
    batch.paths.arc_count[query] = arc_count
    return arc_count


@inner_kernel
def _write_arcs(graph: Graph, batch: Batch, query: int, labels: _Labels, arcs: Ints) -> None:
    vertex = batch.targets.vertex[batch.paths.target[query]]
    for step in range(batch.paths.arc_count[query] - 1, -1, -1):
        arcs[step] = labels.via[vertex]
        vertex = graph.tail[arcs[step]]
