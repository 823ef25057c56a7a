"""Queries on a customised hierarchy: climb from one end, sweep down to the others, and unpack the shortcuts.

A vertex's parent is its lowest higher neighbour. All that a climb can reach are its ancestors, so it needs no heap.
Neighbouring queries that share an end share its climb, and one sweep over the ancestors of all their other ends
(Delling, Goldberg and Werneck 2011).
"""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import ZERO, inner_kernel, kernel, with_room
from bluelight.routing.graph import Batch, Pairs, Seeds
from bluelight.routing.hierarchy import DOWN, FORMER, LATTER, PLAIN_ARC, UP, Hierarchy, Shortcuts

# In place of the edge by which a vertex was reached.
_OFF_TRAIL = -1
_NO_EDGE = -2

_USUAL_ARCS = 128  # in a path


class _Side(NamedTuple):
    """The search on one side of the peak. All but `trail` go by vertex."""

    cost: Floats
    via: Ints  # the edge by which it was reached
    seed: Ints  # where the climb's `via` is _NO_EDGE and the cost is finite
    trail: Ints  # the seeds and all their ancestors, each vertex before its descendants


class Scratch(NamedTuple):
    """Room for one search at a time, which leaves it clean."""

    climb: _Side
    sweep: _Side
    stack: Ints  # shortcuts that wait to be unpacked, the first one driven on top
    arcs: Ints  # of one path


class _Ends(NamedTuple):
    """The origins or the destinations of some queries."""

    seeds: Seeds
    point: Ints  # by query
    chosen_seed: Ints  # by query; the search fills it in
    direction: int  # in which the shortcuts between these ends and the peak are driven


class _Search(NamedTuple):
    hierarchy: Hierarchy
    shortcuts: Shortcuts
    near: _Ends  # which climb
    far: _Ends
    cost: Floats  # by query, like the next; the search fills them in
    arc_count: Ints


def new_scratch(hierarchy: Hierarchy) -> Scratch:
    size = len(hierarchy.rank)

    def side() -> _Side:
        return _Side(
            cost=np.full(size, np.inf),
            via=np.full(size, _OFF_TRAIL, np.int32),
            seed=np.empty(size, np.int32),
            trail=np.empty(size, np.int32),
        )

    return Scratch(side(), side(), stack=np.empty(2 * size, np.int64), arcs=np.empty(size, np.int64))


@kernel
def search_hierarchy(
    hierarchy: Hierarchy, shortcuts: Shortcuts, batch: Batch, pairs: Pairs, queries: tuple[int, int], scratch: Scratch
) -> Ints:
    """Answer a range of queries into `batch.paths`. Returns their arcs end to end."""
    sources, targets, paths = batch
    near = _Ends(sources, pairs.origin, paths.source, UP)
    far = _Ends(targets, pairs.destination, paths.target, DOWN)
    if pairs.by_destination:
        near, far = far, near
    search = _Search(hierarchy, shortcuts, near, far, paths.cost, paths.arc_count)
    return _answer_queries(search, queries[0], queries[1], scratch)


@kernel
def _answer_queries(search: _Search, start: int, stop: int, scratch: Scratch) -> Ints:
    arcs = np.empty(_USUAL_ARCS * (stop - start), np.int64)
    used = ZERO
    while start < stop:
        end = start + 1
        while end < stop and search.near.point[end] == search.near.point[start]:
            end += 1
        climbed = _climb(search, search.near.point[start], scratch.climb)
        swept = _sweep(search, start, end, scratch)
        for query in range(start, end):
            count = _answer(search, query, scratch)
            arcs = with_room(arcs, used + count)
            for step in range(count):
                arcs[used + step] = scratch.arcs[step]
            used += count
        _clear(scratch.climb, climbed)
        _clear(scratch.sweep, swept)
        start = end
    return arcs[:used]


@inner_kernel
def _climb(search: _Search, point: int, climb: _Side) -> int:
    """Carry costs from a point's seeds up to all their ancestors. Returns the trail's length."""
    hierarchy, seeds = search.hierarchy, search.near.seeds
    count = ZERO
    for seed in range(seeds.first[point], seeds.first[point + 1]):
        vertex = hierarchy.rank[seeds.vertex[seed]]
        count = _add_ancestors(hierarchy, vertex, climb, count)
        if seeds.cost[seed] < climb.cost[vertex]:
            climb.cost[vertex] = seeds.cost[seed]
            climb.seed[vertex] = seed
    for step in range(count - 1, -1, -1):
        vertex = climb.trail[step]
        so_far = climb.cost[vertex]
        if so_far == np.inf:
            continue
        # numba need not check an unsigned index for a negative value.
        for edge in range(np.uint64(hierarchy.first[vertex]), np.uint64(hierarchy.first[vertex + 1])):
            above = np.uint32(hierarchy.high[edge])
            cost = so_far + search.shortcuts.cost[np.uint64(2 * np.int64(edge) + search.near.direction)]
            if cost < climb.cost[above]:
                climb.cost[above] = cost
                climb.via[above] = edge
    return count


@inner_kernel
def _sweep(search: _Search, start: int, stop: int, scratch: Scratch) -> int:
    """Carry the climb's costs down to the far seeds of these queries. Returns the trail's length."""
    hierarchy, seeds, sweep = search.hierarchy, search.far.seeds, scratch.sweep
    count = ZERO
    for point in search.far.point[start:stop]:
        for seed in range(seeds.first[point], seeds.first[point + 1]):
            count = _add_ancestors(hierarchy, hierarchy.rank[seeds.vertex[seed]], sweep, count)
    for vertex in sweep.trail[:count]:
        least = scratch.climb.cost[vertex]
        via = _NO_EDGE
        for edge in range(np.uint64(hierarchy.first[vertex]), np.uint64(hierarchy.first[vertex + 1])):
            above = np.uint32(hierarchy.high[edge])
            cost = sweep.cost[above] + search.shortcuts.cost[np.uint64(2 * np.int64(edge) + search.far.direction)]
            if cost < least:
                least = cost
                via = int(np.int64(edge))
        sweep.cost[vertex] = least
        sweep.via[vertex] = via
    return count


@inner_kernel
def _add_ancestors(hierarchy: Hierarchy, vertex: int, side: _Side, count: int) -> int:
    """Walk up from a vertex until the top, or the trail so far. Returns the trail's new length."""
    trail = side.trail
    start = count
    while vertex >= 0 and side.via[vertex] == _OFF_TRAIL:
        side.via[vertex] = _NO_EDGE
        trail[count] = vertex
        count += 1
        has_parent = hierarchy.first[vertex] < hierarchy.first[vertex + 1]
        vertex = hierarchy.high[hierarchy.first[vertex]] if has_parent else -1
    _reverse(trail, start, count)  # to keep each vertex of the trail before its descendants
    return count


@inner_kernel
def _reverse(items: Ints, start: int, stop: int) -> None:
    for step in range((stop - start) // 2):
        items[start + step], items[stop - 1 - step] = items[stop - 1 - step], items[start + step]


@inner_kernel
def _answer(search: _Search, query: int, scratch: Scratch) -> int:
    """Record the cheapest path, and write its arcs into the scratch. Returns how many it has."""
    hierarchy, far = search.hierarchy, search.far
    point = far.point[query]
    vertex = -1
    for seed in range(far.seeds.first[point], far.seeds.first[point + 1]):
        cost = scratch.sweep.cost[hierarchy.rank[far.seeds.vertex[seed]]] + far.seeds.cost[seed]
        if cost < search.cost[query]:
            search.cost[query] = cost
            far.chosen_seed[query] = seed
            vertex = hierarchy.rank[far.seeds.vertex[seed]]
    if vertex < 0:
        return ZERO

    height = ZERO
    while scratch.sweep.via[vertex] != _NO_EDGE:  # up to the peak
        edge = scratch.sweep.via[vertex]
        scratch.stack[height] = 2 * edge + far.direction
        height += 1
        vertex = hierarchy.high[edge]
    while scratch.climb.via[vertex] != _NO_EDGE:  # and down to the near end
        edge = scratch.climb.via[vertex]
        scratch.stack[height] = 2 * edge + search.near.direction
        height += 1
        vertex = hierarchy.low[edge]
    search.near.chosen_seed[query] = scratch.climb.seed[vertex]
    if far.direction == UP:  # the walk began at the origin
        _reverse(scratch.stack, ZERO, height)
    search.arc_count[query] = _unpack_stack(search.shortcuts, scratch.stack, height, scratch.arcs)
    return search.arc_count[query]


@inner_kernel
def _unpack_stack(shortcuts: Shortcuts, stack: Ints, height: int, arcs: Ints) -> int:
    """Write the arcs that the stack's shortcuts stand for. Returns how many."""
    arc_count = ZERO
    while height > 0:
        height -= 1
        shortcut = np.uint64(stack[height])
        while shortcuts.halves[shortcut, FORMER] != PLAIN_ARC:
            stack[height] = shortcuts.halves[shortcut, LATTER]
            height += 1
            shortcut = np.uint64(shortcuts.halves[shortcut, FORMER])
        arcs[arc_count] = shortcuts.halves[shortcut, LATTER]
        arc_count += 1
    return arc_count


@inner_kernel
def _clear(side: _Side, count: int) -> None:
    for vertex in side.trail[:count]:
        side.cost[vertex] = np.inf
        side.via[vertex] = _OFF_TRAIL
