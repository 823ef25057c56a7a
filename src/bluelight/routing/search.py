"""Searches that need no preparation: A* for one pair, and Dijkstra's tree for one origin."""

import math

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import heap_pop, heap_push, kernel
from bluelight.routing.graph import Graph, Paths, Seeds

Buffer = np.ndarray[tuple[int], np.dtype[np.int64]]


@kernel
def with_room(buffer: Buffer, needed: int) -> Buffer:
    if needed <= len(buffer):
        return buffer
    larger = np.empty(2 * needed, np.int64)
    for index in range(len(buffer)):
        larger[index] = buffer[index]
    return larger


@kernel
def a_star(
    graph: Graph, weight: Floats, cost_per_m: float, sources: Seeds, targets: Seeds, start: int, stop: int, paths: Paths
) -> tuple[Ints, int]:
    """Answer queries `start` to `stop` into `paths`. Returns their arcs end to end, and the vertices settled.

    No arc may cost less than `cost_per_m` times the straight line between its ends.
    """
    size = len(graph.x)
    cost, via = np.empty(size), np.empty(size, np.int64)
    seen, settled, wanted = np.zeros(size, np.int64), np.zeros(size, np.int64), np.zeros(size, np.int64)
    room = len(weight) + len(sources.vertex)
    keys, heap = np.empty(room), np.empty(room, np.int64)
    arcs, used, work = np.empty(1024, np.int64), 0, 0
    for query in range(start, stop):
        low, high, stamp, queued = targets.first[query], targets.first[query + 1], query + 1, 0
        if low == high:
            continue
        goal_x, goal_y, lead = graph.x[targets.vertex[low]], graph.y[targets.vertex[low]], -np.inf
        for target in range(low, high):
            vertex = targets.vertex[target]
            wanted[vertex] = stamp
            apart = math.sqrt((graph.x[vertex] - goal_x) ** 2 + (graph.y[vertex] - goal_y) ** 2)
            lead = max(lead, cost_per_m * apart - targets.cost[target])
        for source in range(sources.first[query], sources.first[query + 1]):
            vertex = sources.vertex[source]
            if seen[vertex] != stamp or sources.cost[source] < cost[vertex]:
                seen[vertex], cost[vertex], via[vertex] = stamp, sources.cost[source], -1 - source
                apart = math.sqrt((graph.x[vertex] - goal_x) ** 2 + (graph.y[vertex] - goal_y) ** 2)
                queued = heap_push(keys, heap, queued, cost[vertex] + cost_per_m * apart, vertex)
        while queued and keys[0] - lead < paths.cost[query]:
            vertex = heap[0]
            queued = heap_pop(keys, heap, queued)
            if settled[vertex] == stamp:
                continue
            settled[vertex] = stamp
            work += 1
            if wanted[vertex] == stamp:
                for target in range(low, high):
                    if targets.vertex[target] == vertex and cost[vertex] + targets.cost[target] < paths.cost[query]:
                        paths.cost[query], paths.target[query] = cost[vertex] + targets.cost[target], target
            for arc in range(graph.first[vertex], graph.first[vertex + 1]):
                head, onward = graph.head[arc], cost[vertex] + weight[arc]
                if onward < np.inf and (seen[head] != stamp or (onward < cost[head] and settled[head] != stamp)):
                    seen[head], cost[head], via[head] = stamp, onward, arc
                    apart = math.sqrt((graph.x[head] - goal_x) ** 2 + (graph.y[head] - goal_y) ** 2)
                    queued = heap_push(keys, heap, queued, onward + cost_per_m * apart, head)
        if paths.target[query] < 0:
            continue
        vertex, count = targets.vertex[paths.target[query]], 0
        while via[vertex] >= 0:
            heap[count] = via[vertex]
            vertex, count = graph.tail[via[vertex]], count + 1
        paths.source[query], paths.arcs[query] = -1 - via[vertex], count
        arcs = with_room(arcs, used + count)
        for step in range(count):
            arcs[used + step] = heap[count - 1 - step]
        used += count
    return arcs[:used], work


@kernel
def grow_tree(
    graph: Graph, weight: Floats, arc_s: Floats, vertices: Ints, costs: Floats, seed_s: Floats, limit_s: float
) -> tuple[Floats, Floats]:
    """The cost of the cheapest path from the seeds to each vertex, and the seconds that this path takes.

    Exact wherever those seconds are within `limit_s`. Elsewhere the seconds are above it, or infinite.
    """
    size = len(graph.x)
    cost, seconds, settled = np.full(size, np.inf), np.full(size, np.inf), np.zeros(size, np.bool_)
    keys, heap = np.empty(len(weight) + len(vertices)), np.empty(len(weight) + len(vertices), np.int64)
    queued = in_time = 0  # cost and time can disagree, so go on while any waiting vertex is within the limit
    limit_s = min(limit_s, 1e300)
    for seed in range(len(vertices)):
        vertex = vertices[seed]
        if costs[seed] < cost[vertex]:
            in_time += int(seed_s[seed] <= limit_s) - int(seconds[vertex] <= limit_s)
            cost[vertex], seconds[vertex] = costs[seed], seed_s[seed]
            queued = heap_push(keys, heap, queued, cost[vertex], vertex)
    while in_time:
        vertex = heap[0]
        queued = heap_pop(keys, heap, queued)
        if settled[vertex]:
            continue
        settled[vertex] = True
        in_time -= int(seconds[vertex] <= limit_s)
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            head = graph.head[arc]
            if cost[vertex] + weight[arc] < cost[head]:
                in_time += int(seconds[vertex] + arc_s[arc] <= limit_s) - int(seconds[head] <= limit_s)
                cost[head], seconds[head] = cost[vertex] + weight[arc], seconds[vertex] + arc_s[arc]
                queued = heap_push(keys, heap, queued, cost[head], head)
    return cost, seconds
