"""Queries on a customised hierarchy: climb from both ends, meet at the cheapest peak, and unpack the shortcuts.

A vertex's parent is its lowest higher neighbour. All that a climb can reach are its ancestors, so it needs no heap.
"""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import ZERO, inner_kernel, kernel, runtime_int, with_room
from bluelight.routing.graph import Batch, Paths, Seeds
from bluelight.routing.hierarchy import DOWN, FORMER, LATTER, PLAIN_ARC, UP, Hierarchy, Shortcuts

# In place of the edge by which a vertex was reached.
_OFF_TRAIL = -1
_NO_EDGE = -2

_ONE = runtime_int(1)
_FIRST_ROOM = 1024


class _Climb(NamedTuple):
    """The search from one end of a query. All but `trail` go by vertex."""

    cost: Floats
    via: Ints  # the edge by which it was reached
    seed: Ints  # where `via` is _NO_EDGE and the cost is finite
    trail: Ints  # the seeds and all their ancestors, each vertex before its descendants


class _Scratch(NamedTuple):
    forward: _Climb  # from the sources
    backward: _Climb  # from the targets
    stack: Ints  # shortcuts that wait to be unpacked, the first one driven on top


def search_hierarchy(hierarchy: Hierarchy, shortcuts: Shortcuts, batch: Batch, queries: range) -> Ints:
    """Answer these queries into `batch.paths`. Returns their arcs end to end."""
    size = len(hierarchy.rank)
    scratch = _Scratch(forward=_new_climb(size), backward=_new_climb(size), stack=np.empty(2 * size, np.int64))
    return _answer_queries(hierarchy, shortcuts, batch, queries.start, queries.stop, scratch)


def _new_climb(size: int) -> _Climb:
    return _Climb(
        cost=np.full(size, np.inf),
        via=np.full(size, _OFF_TRAIL),
        seed=np.empty(size, np.int64),
        trail=np.empty(size, np.int64),
    )


@kernel
def _answer_queries(
    hierarchy: Hierarchy, shortcuts: Shortcuts, batch: Batch, start: int, stop: int, scratch: _Scratch
) -> Ints:
    arcs = np.empty(_FIRST_ROOM, np.int64)
    used = ZERO
    for query in range(start, stop):
        arcs = with_room(arcs, used + len(hierarchy.rank))
        _answer(hierarchy, shortcuts, batch, query, scratch, arcs[used:])
        used += batch.paths.arc_count[query]
    return arcs[:used]


@inner_kernel
def _answer(
    hierarchy: Hierarchy, shortcuts: Shortcuts, batch: Batch, query: int, scratch: _Scratch, arcs: Ints
) -> None:
    sources, targets, paths = batch
    forward, backward, _ = scratch
    forward_count = _lay_trail(hierarchy, sources, query, forward)
    backward_count = _lay_trail(hierarchy, targets, query, backward)
    _climb(hierarchy, shortcuts, UP, forward, forward_count)
    _climb(hierarchy, shortcuts, DOWN, backward, backward_count)
    peak = _meet(scratch, forward_count, paths, query)
    if peak >= 0:
        paths.source[query], arc_count = _unpack_ascent(hierarchy, shortcuts, scratch, peak, arcs)
        paths.target[query], arc_count = _unpack_descent(hierarchy, shortcuts, scratch, peak, arcs, arc_count)
        paths.arc_count[query] = arc_count
    _clear(forward, forward_count)
    _clear(backward, backward_count)


@inner_kernel
def _lay_trail(hierarchy: Hierarchy, seeds: Seeds, query: int, climb: _Climb) -> int:
    """Put the seeds and their ancestors on the trail, and give the seeds their costs. Returns the trail's length."""
    count = ZERO
    for seed in range(seeds.first[query], seeds.first[query + 1]):
        vertex = hierarchy.rank[seeds.vertex[seed]]
        count = _add_ancestors(hierarchy, vertex, climb, count)
        if seeds.cost[seed] < climb.cost[vertex]:
            climb.cost[vertex] = seeds.cost[seed]
            climb.seed[vertex] = seed
    return count


@inner_kernel
def _add_ancestors(hierarchy: Hierarchy, vertex: int, climb: _Climb, count: int) -> int:
    """Walk up from a vertex until the top, or the trail so far. Returns the trail's new length."""
    trail = climb.trail
    start = count
    while vertex >= 0 and climb.via[vertex] == _OFF_TRAIL:
        climb.via[vertex] = _NO_EDGE
        trail[count] = vertex
        count += 1
        has_parent = hierarchy.first[vertex] < hierarchy.first[vertex + 1]
        vertex = hierarchy.high[hierarchy.first[vertex]] if has_parent else -1
    # Reverse this walk, to keep each vertex of the trail before its descendants.
    for step in range((count - start) // 2):
        trail[start + step], trail[count - 1 - step] = trail[count - 1 - step], trail[start + step]
    return count


@inner_kernel
def _climb(hierarchy: Hierarchy, shortcuts: Shortcuts, direction: int, climb: _Climb, count: int) -> None:
    """Carry costs up the trail from its lowest vertices, along shortcuts that are driven in `direction`."""
    for step in range(count - 1, -1, -1):
        vertex = climb.trail[step]
        so_far = climb.cost[vertex]
        if so_far == np.inf:
            continue
        # Queries spend their time in this loop. numba need not check an unsigned index for a negative value.
        for edge in range(np.uint64(hierarchy.first[vertex]), np.uint64(hierarchy.first[vertex + 1])):
            shortcut = np.uint64(2 * np.int64(edge) + direction)
            above = np.uint32(hierarchy.high[edge])
            cost = so_far + shortcuts.cost[shortcut]
            if cost < climb.cost[above]:
                climb.cost[above] = cost
                climb.via[above] = edge


@inner_kernel
def _meet(scratch: _Scratch, forward_count: int, paths: Paths, query: int) -> int:
    """Record the cheapest path's cost. Returns its highest vertex, or -1 if the two climbs do not meet."""
    peak = -1
    for vertex in scratch.forward.trail[:forward_count]:
        cost = scratch.forward.cost[vertex] + scratch.backward.cost[vertex]
        if cost < paths.cost[query]:
            paths.cost[query] = cost
            peak = vertex
    return peak


@inner_kernel
def _unpack_ascent(
    hierarchy: Hierarchy, shortcuts: Shortcuts, scratch: _Scratch, peak: int, arcs: Ints
) -> tuple[int, int]:
    """Write the arcs from the source to the peak. Returns that source, and the number of arcs."""
    climb = scratch.forward
    vertex = peak
    height = ZERO
    while climb.via[vertex] != _NO_EDGE:
        edge = climb.via[vertex]
        scratch.stack[height] = 2 * edge + UP
        height += 1
        vertex = hierarchy.low[edge]
    return climb.seed[vertex], _unpack_stack(shortcuts, scratch.stack, height, arcs, ZERO)


@inner_kernel
def _unpack_descent(
    hierarchy: Hierarchy, shortcuts: Shortcuts, scratch: _Scratch, peak: int, arcs: Ints, arc_count: int
) -> tuple[int, int]:
    """Append the arcs from the peak to the target. Returns that target, and the new number of arcs."""
    climb = scratch.backward
    vertex = peak
    while climb.via[vertex] != _NO_EDGE:
        edge = climb.via[vertex]
        scratch.stack[0] = 2 * edge + DOWN
        arc_count = _unpack_stack(shortcuts, scratch.stack, _ONE, arcs, arc_count)
        vertex = hierarchy.low[edge]
    return climb.seed[vertex], arc_count


@inner_kernel
def _unpack_stack(shortcuts: Shortcuts, stack: Ints, height: int, arcs: Ints, arc_count: int) -> int:
    """Append the arcs that the stack's shortcuts stand for. Returns the new number of arcs."""
    while height > 0:
        height -= 1
        shortcut = stack[height]
        former, latter = shortcuts.halves[shortcut, FORMER], shortcuts.halves[shortcut, LATTER]
        if former == PLAIN_ARC:
            arcs[arc_count] = latter
            arc_count += 1
        else:
            stack[height] = latter
            stack[height + 1] = former
            height += 2
    return arc_count


@inner_kernel
def _clear(climb: _Climb, count: int) -> None:
    for vertex in climb.trail[:count]:
        climb.cost[vertex] = np.inf
        climb.via[vertex] = _OFF_TRAIL
