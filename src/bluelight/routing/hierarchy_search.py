"""Queries on a customised hierarchy: climb from one end, come down to the others, and unpack the shortcuts.

A vertex's parent is its lowest higher neighbour. All that a climb can reach are its ancestors, so it needs no heap.
Neighbouring queries that share an end share its climb, and one sweep over the ancestors of all their other ends
(Delling, Goldberg and Werneck 2011). A lone query climbs from both ends, which lets it pass over most vertices.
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
_STEPS_PER_BOUND = 8  # an older bound still holds, and a new one takes a pass over the trail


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
    start, stop = queries
    arcs = np.empty(_USUAL_ARCS * (stop - start), np.int64)
    used = ZERO
    while start < stop:
        end = start + 1
        while end < stop and search.near.point[end] == search.near.point[start]:
            end += 1
        climbed = _lay_trail(hierarchy, near, start, start + 1, scratch.climb)
        swept = _lay_trail(hierarchy, far, start, end, scratch.sweep)
        _plant_seeds(hierarchy, near, start, scratch.climb)
        is_lone = end == start + 1
        if is_lone:
            _plant_seeds(hierarchy, far, start, scratch.sweep)
            _turn_round(search, start, _meet(search, scratch, climbed, swept), scratch)
        else:
            for step in range(climbed - 1, -1, -1):
                _carry_up(search, scratch.climb.trail[step], near.direction, scratch.climb)
            _sweep(search, swept, scratch)
        for query in range(start, end):
            if not is_lone:
                _choose_far_seed(search, query, scratch.sweep)
            count = _write_path(search, query, scratch)
            arcs = with_room(arcs, used + count)
            for step in range(count):
                arcs[used + step] = scratch.arcs[step]
            used += count
        _clear(scratch.climb, climbed)
        _clear(scratch.sweep, swept)
        start = end
    return arcs[:used]


@inner_kernel
def _lay_trail(hierarchy: Hierarchy, ends: _Ends, start: int, stop: int, side: _Side) -> int:
    """List the seeds of these queries, and their ancestors. Returns the trail's length."""
    count = ZERO
    for query in range(start, stop):
        point = ends.point[query]
        for seed in range(ends.seeds.first[point], ends.seeds.first[point + 1]):
            count = _add_ancestors(hierarchy, hierarchy.rank[ends.seeds.vertex[seed]], side, count)
    return count


@inner_kernel
def _plant_seeds(hierarchy: Hierarchy, ends: _Ends, query: int, side: _Side) -> None:
    seeds, point = ends.seeds, ends.point[query]
    for seed in range(seeds.first[point], seeds.first[point + 1]):
        vertex = hierarchy.rank[seeds.vertex[seed]]
        if seeds.cost[seed] < side.cost[vertex]:
            side.cost[vertex] = seeds.cost[seed]
            side.seed[vertex] = seed


@inner_kernel
def _carry_up(search: _Search, vertex: int, direction: int, side: _Side) -> None:
    """Offer a vertex's cost to its higher neighbours."""
    hierarchy = search.hierarchy
    so_far = side.cost[vertex]
    if so_far == np.inf:
        return
    # numba need not check an unsigned index for a negative value.
    for edge in range(np.uint64(hierarchy.first[vertex]), np.uint64(hierarchy.first[vertex + 1])):
        above = np.uint32(hierarchy.high[edge])
        cost = so_far + search.shortcuts.cost[np.uint64(2 * np.int64(edge) + direction)]
        if cost < side.cost[above]:
            side.cost[above] = cost
            side.via[above] = edge


@inner_kernel
def _meet(search: _Search, scratch: Scratch, climbed: int, swept: int) -> int:
    """Climb both trails. Returns the peak of the cheapest path, or -1.

    A better path must join each end to a vertex that is still to come. So a vertex is passed over if its own cost and
    the other side's least make up as much as the best path so far.
    """
    near, far = scratch.climb, scratch.sweep
    for step in range(swept - 1, -1, -1):
        if near.via[far.trail[step]] == _OFF_TRAIL:
            _carry_up(search, far.trail[step], search.far.direction, far)
    least, peak = np.inf, -1
    least_near = least_far = -np.inf
    for step in range(climbed - 1, -1, -1):
        if peak >= 0 and (least_near == -np.inf or step % _STEPS_PER_BOUND == 0):
            least_near, least_far = _least_costs(near, far, step + 1)
        vertex = near.trail[step]
        if near.cost[vertex] + far.cost[vertex] < least:
            least, peak = near.cost[vertex] + far.cost[vertex], vertex
        if near.cost[vertex] + least_far < least:
            _carry_up(search, vertex, search.near.direction, near)
        if far.cost[vertex] + least_near < least:
            _carry_up(search, vertex, search.far.direction, far)
    return peak


@inner_kernel
def _least_costs(near: _Side, far: _Side, count: int) -> tuple[float, float]:
    """On each side, among the first vertices of the near trail."""
    least_near = least_far = np.inf
    for step in range(count):
        vertex = np.uint32(near.trail[step])
        least_near = min(least_near, near.cost[vertex])
        least_far = min(least_far, far.cost[vertex])
    return least_near, least_far


@inner_kernel
def _turn_round(search: _Search, query: int, peak: int, scratch: Scratch) -> None:
    """Record a climb from the far end to the peak, as if a sweep had come down it."""
    if peak < 0:
        return
    far = scratch.sweep
    search.cost[query] = scratch.climb.cost[peak] + far.cost[peak]
    vertex, edge_above = peak, _NO_EDGE
    while True:
        edge_below = far.via[vertex]
        far.via[vertex] = edge_above
        if edge_below == _NO_EDGE:
            break
        vertex, edge_above = search.hierarchy.low[edge_below], edge_below
    search.far.chosen_seed[query] = far.seed[vertex]


@inner_kernel
def _sweep(search: _Search, count: int, scratch: Scratch) -> None:
    """Carry the climb's costs down the far trail."""
    hierarchy, sweep = search.hierarchy, scratch.sweep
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
def _choose_far_seed(search: _Search, query: int, sweep: _Side) -> None:
    seeds, point = search.far.seeds, search.far.point[query]
    for seed in range(seeds.first[point], seeds.first[point + 1]):
        cost = sweep.cost[search.hierarchy.rank[seeds.vertex[seed]]] + seeds.cost[seed]
        if cost < search.cost[query]:
            search.cost[query] = cost
            search.far.chosen_seed[query] = seed


@inner_kernel
def _write_path(search: _Search, query: int, scratch: Scratch) -> int:
    """Write the arcs of a query's path into the scratch. Returns how many it has."""
    if search.cost[query] == np.inf:
        return ZERO
    hierarchy, far = search.hierarchy, search.far
    vertex = hierarchy.rank[far.seeds.vertex[far.chosen_seed[query]]]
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
