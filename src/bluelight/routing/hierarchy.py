"""Customisable contraction hierarchies (Dibbelt, Strasser and Wagner 2016).

The hierarchy depends on the roads alone. New costs need only `customise`, and queries stay exact.
"""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, firsts, group_by, owners
from bluelight.kernels import inner_kernel, kernel, lean_kernel, runtime_int
from bluelight.routing.graph import Graph, Paths, Seeds
from bluelight.routing.search import with_room

_UP, _DOWN = runtime_int(0), runtime_int(1)


class Hierarchy(NamedTuple):
    """Vertices go by rank. Edge `e` joins `low[e]` to `high[e]`; shortcut `2e` runs up it and `2e + 1` down."""

    rank: Ints
    first: Ints  # edges by their low end, each group sorted by the high end
    low: Ints
    high: Ints
    first_below: Ints  # edges by their high end
    below: Ints
    shortcut_of_arc: Ints  # -1 for a loop


class Shortcuts(NamedTuple):
    cost: Floats
    halves: Ints  # rows of the two shortcuts that each stands for, or of -1 and an arc


def build_hierarchy(graph: Graph, depth: Ints) -> Hierarchy:
    """Contract the most deeply cut vertices first."""
    size = len(graph.x)
    degree = np.diff(graph.first) + np.bincount(graph.head, minlength=size)
    rank = np.argsort(np.lexsort((degree, -depth)))
    tail, head = rank[graph.tail], rank[graph.head]
    low, high = np.minimum(tail, head), np.maximum(tail, head)
    first_given, order = group_by(low, size)
    counts, joined = _fill_in(first_given, high[order])
    first = firsts(counts)
    keys = np.sort(owners(first) * size + joined)
    shortcut = np.where(tail == head, -1, 2 * np.searchsorted(keys, low * size + high) + (tail > head))
    edge_low, edge_high = (ends.astype(np.int32) for ends in np.divmod(keys, size))
    first_below, below = group_by(edge_high, size)
    return Hierarchy(rank, first, edge_low, edge_high, first_below, below, shortcut)


def triangle_count(hierarchy: Hierarchy) -> int:
    """The work of one `customise`."""
    above = np.diff(hierarchy.first)
    return int((above * (above - 1) // 2).sum())


@kernel
def _fill_in(first_given: Ints, given: Ints) -> tuple[Ints, Ints]:
    """Each vertex's higher neighbours, once every contracted vertex has passed its own to the lowest of them."""
    size = len(first_given) - 1
    counts, start = np.zeros(size, np.int64), np.zeros(size + 1, np.int64)
    child, sibling, mark = np.full(size, -1), np.full(size, -1), np.full(size, -1)
    joined, used = np.empty(1024, np.int64), 0
    for vertex in range(size):
        joined = with_room(joined, used + size)
        mark[vertex], parent, below, candidates = vertex, size, child[vertex], given
        low, high = first_given[vertex], first_given[vertex + 1]
        while True:
            for other in candidates[low:high]:
                if mark[other] != vertex:
                    mark[other], joined[used], used, parent = vertex, other, used + 1, min(parent, other)
            if below < 0:
                break
            candidates, low, high, below = joined, start[below], start[below + 1], sibling[below]
        start[vertex + 1], counts[vertex] = used, used - start[vertex]
        if parent < size:
            sibling[vertex], child[parent] = child[parent], vertex
    return counts, joined[:used]


def customise(hierarchy: Hierarchy, weight: Floats) -> Shortcuts:
    count = 2 * len(hierarchy.low)
    shortcuts = Shortcuts(np.full(count, np.inf), np.full((count, 2), -1, dtype=np.int32))
    _customise(hierarchy, weight, shortcuts, np.empty(len(hierarchy.rank), dtype=np.uint32))
    return shortcuts


@lean_kernel
def _customise(hierarchy: Hierarchy, weight: Floats, shortcuts: Shortcuts, edge_to: Ints) -> None:
    cost, halves, first, high = shortcuts.cost, shortcuts.halves, hierarchy.first, hierarchy.high
    for arc in range(len(weight)):
        shortcut = hierarchy.shortcut_of_arc[arc]
        if shortcut >= 0 and weight[arc] < cost[shortcut]:
            cost[shortcut], halves[shortcut, 1] = weight[arc], arc
    for middle in range(len(hierarchy.rank)):
        for edge in range(first[middle], first[middle + 1]):
            edge_to[high[edge]] = edge
        for lower in hierarchy.below[hierarchy.first_below[middle] : hierarchy.first_below[middle + 1]]:
            into_middle, from_middle = cost[2 * lower], cost[2 * lower + 1]
            for side in range(lower + 1, first[hierarchy.low[lower] + 1]):
                up = 2 * np.int64(edge_to[np.uint32(high[side])])
                if from_middle + cost[2 * side] < cost[up]:
                    cost[up], halves[up, 0], halves[up, 1] = from_middle + cost[2 * side], 2 * lower + 1, 2 * side
                if cost[2 * side + 1] + into_middle < cost[up + 1]:
                    cost[up + 1] = cost[2 * side + 1] + into_middle
                    halves[up + 1, 0], halves[up + 1, 1] = 2 * side + 1, 2 * lower


@inner_kernel
def _climb(
    hierarchy: Hierarchy,
    shortcut_cost: Floats,
    down: int,
    seeds: Seeds,
    query: int,
    cost: Floats,
    via: Ints,
    trail: Ints,
) -> int:
    """Costs between the seeds and all their ancestors, which are left in `trail`. Returns how many those are."""
    first, high, count = hierarchy.first, hierarchy.high, 0
    for seed in range(seeds.first[query], seeds.first[query + 1]):
        vertex = walker = hierarchy.rank[seeds.vertex[seed]]
        start = count
        while walker >= 0 and via[walker] == -1:
            via[walker], trail[count], count = -2, walker, count + 1
            walker = high[first[walker]] if first[walker] < first[walker + 1] else -1
        # Each walk ends on an earlier one. Reversed, the whole trail then has every vertex before its descendants.
        for step in range((count - start) // 2):
            trail[start + step], trail[count - 1 - step] = trail[count - 1 - step], trail[start + step]
        if seeds.cost[seed] < cost[vertex]:
            cost[vertex], via[vertex] = seeds.cost[seed], -3 - seed
    for step in range(count - 1, -1, -1):
        vertex = trail[step]
        so_far = cost[vertex]
        if so_far < np.inf:
            for edge in range(np.uint64(first[vertex]), np.uint64(first[vertex + 1])):
                onward, above = so_far + shortcut_cost[np.uint64(2 * np.int64(edge) + down)], np.uint32(high[edge])
                if onward < cost[above]:
                    cost[above], via[above] = onward, edge
    return count


@kernel
def hierarchy_paths(
    hierarchy: Hierarchy, shortcuts: Shortcuts, sources: Seeds, targets: Seeds, start: int, stop: int, paths: Paths
) -> Ints:
    """Answer queries `start` to `stop` into `paths`. Returns their arcs end to end."""
    size = len(hierarchy.rank)
    cost, via, trail = np.full((2, size), np.inf), np.full((2, size), -1), np.empty((2, size), np.int64)
    stack, arcs, used = np.empty(3 * size, np.int64), np.empty(1024, np.int64), 0
    for query in range(start, stop):
        climbed = (
            _climb(hierarchy, shortcuts.cost, _UP, sources, query, cost[0], via[0], trail[0]),
            _climb(hierarchy, shortcuts.cost, _DOWN, targets, query, cost[1], via[1], trail[1]),
        )
        peak = -1
        for vertex in trail[0, : climbed[0]]:
            if cost[0, vertex] + cost[1, vertex] < paths.cost[query]:
                paths.cost[query], peak = cost[0, vertex] + cost[1, vertex], vertex
        if peak >= 0:
            # Lay the shortcuts out on either side of the peak, so that the first one driven is on top of the stack.
            vertex, top, bottom = peak, size, size
            while via[0, vertex] >= 0:
                stack[top], top, vertex = 2 * via[0, vertex], top + 1, hierarchy.low[via[0, vertex]]
            paths.source[query], vertex = -3 - via[0, vertex], peak
            while via[1, vertex] >= 0:
                stack[bottom - 1], bottom, vertex = 2 * via[1, vertex] + 1, bottom - 1, hierarchy.low[via[1, vertex]]
            paths.target[query], before = -3 - via[1, vertex], used
            arcs = with_room(arcs, used + size)
            while top > bottom:
                former, latter = shortcuts.halves[stack[top - 1], 0], shortcuts.halves[stack[top - 1], 1]
                if former < 0:
                    arcs[used], used, top = latter, used + 1, top - 1
                else:
                    stack[top - 1], stack[top], top = latter, former, top + 1
            paths.arcs[query] = used - before
        for side in range(2):
            for vertex in trail[side, : climbed[side]]:
                cost[side, vertex], via[side, vertex] = np.inf, -1
    return arcs[:used]
