"""Dijkstra's search from one origin to everywhere, choosing paths by one cost and timing them by another."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import ZERO, heap_pop, heap_push, inner_kernel, lean_kernel
from bluelight.routing.graph import Graph

_MAX_LIMIT_S = 1e300  # finite, so that a vertex not yet reached is never within the limit


class Timed(NamedTuple):
    """For each of some arcs or paths, the cost by which it is chosen and the seconds that it takes."""

    cost: Floats
    seconds: Floats


class _Frontier(NamedTuple):
    """A heap of the vertices that wait to be settled, by cost, and which have been settled."""

    keys: Floats
    vertices: Ints
    settled: Bools


def grow_tree(graph: Graph, arcs: Timed, *, roots: Ints, to_roots: Timed, limit_s: float) -> Timed:
    """The cheapest path to each vertex from any of the vertices `roots`.

    Exact wherever its seconds are within `limit_s`. Elsewhere the seconds are above it, or infinite.
    """
    size = len(graph.x)
    tree = Timed(cost=np.full(size, np.inf), seconds=np.full(size, np.inf))
    room = len(graph.head) + len(roots)
    frontier = _Frontier(keys=np.empty(room), vertices=np.empty(room, np.int64), settled=np.zeros(size, np.bool_))
    _grow(tree, frontier, graph, arcs, roots, to_roots, min(float(limit_s), _MAX_LIMIT_S))
    return tree


@lean_kernel
def _grow(
    tree: Timed, frontier: _Frontier, graph: Graph, arcs: Timed, roots: Ints, to_roots: Timed, limit_s: float
) -> None:
    queued = ZERO
    waiting_in_time = 0
    for root in range(len(roots)):
        vertex = roots[root]
        if to_roots.cost[root] < tree.cost[vertex]:
            waiting_in_time += _relabel(tree, vertex, to_roots.cost[root], to_roots.seconds[root], limit_s)
            queued = heap_push(frontier.keys, frontier.vertices, queued, tree.cost[vertex], vertex)

    # A dearer path can be quicker, so go on while any waiting vertex is within the limit.
    while waiting_in_time:
        vertex = frontier.vertices[0]
        queued = heap_pop(frontier.keys, frontier.vertices, queued)
        if frontier.settled[vertex]:
            continue
        frontier.settled[vertex] = True
        if tree.seconds[vertex] <= limit_s:
            waiting_in_time -= 1
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            head = graph.head[arc]
            cost = tree.cost[vertex] + arcs.cost[arc]
            if cost < tree.cost[head]:
                waiting_in_time += _relabel(tree, head, cost, tree.seconds[vertex] + arcs.seconds[arc], limit_s)
                queued = heap_push(frontier.keys, frontier.vertices, queued, cost, head)


@inner_kernel
def _relabel(tree: Timed, vertex: int, cost: float, seconds: float, limit_s: float) -> int:
    """Give a vertex a cheaper path. Returns the change in the number of vertices that are within the limit."""
    change = 0
    if tree.seconds[vertex] <= limit_s:
        change -= 1
    if seconds <= limit_s:
        change += 1
    tree.cost[vertex] = cost
    tree.seconds[vertex] = seconds
    return change
