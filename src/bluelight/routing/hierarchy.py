"""Customisable contraction hierarchies (Dibbelt, Strasser and Wagner 2016): building one, and giving it costs.

Vertices are ranked, and then contracted from the lowest up: all the higher neighbours of each are joined by edges.
Any cheapest path can then be found as a climb in rank followed by a descent. The edges depend on the roads alone, so
new costs need only `customise`, and queries stay exact.
"""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, group_by, owners
from bluelight.kernels import ZERO, inner_kernel, kernel, lean_kernel, runtime_int, with_room
from bluelight.routing.graph import Graph
from bluelight.routing.postorder import in_postorder

# Edge `e` has two shortcuts, one in each direction: `2 * e + UP` and `2 * e + DOWN`.
UP = runtime_int(0)
DOWN = runtime_int(1)
# Columns of `Shortcuts.halves`.
FORMER, LATTER = range(2)
PLAIN_ARC = -1  # as the former half, says that the shortcut is one arc of the graph, held in the latter

_FIRST_ROOM = 1024


class Hierarchy(NamedTuple):
    """Here vertices are numbered by rank. Edge `e` joins `low[e]` to `high[e]`."""

    rank: Ints  # of each vertex of the graph
    first: Ints  # edges by their low end, each group sorted by the high end
    low: Ints
    high: Ints
    first_below: Ints  # with `below`, a ragged array of edges by their high end
    below: Ints
    shortcut_of_arc: Ints  # -1 for a loop


class Shortcuts(NamedTuple):
    cost: Floats
    halves: Ints  # a row for each shortcut, of the two shortcuts that it stands for


def build_hierarchy(graph: Graph, depth: Ints) -> Hierarchy:
    """`depth` is that of the cut that removes each vertex, in a dissection of the map."""
    size = len(graph.x)
    rank = _rank_vertices(graph, depth)
    tail, head = rank[graph.tail], rank[graph.head]
    arc_low, arc_high = np.minimum(tail, head), np.maximum(tail, head)
    first_arc, arc_order = group_by(arc_low, size)
    first, neighbours = _contract(first_arc, arc_high[arc_order])
    final = in_postorder(first, neighbours)

    # One number stands for both ends of an edge, so that edges can be sorted and looked up.
    edge_keys = np.sort(final[owners(first)] * size + final[neighbours])
    low, high = np.divmod(edge_keys, size)
    edge_of_arc = np.searchsorted(edge_keys, final[arc_low] * size + final[arc_high])
    shortcut_of_arc = 2 * edge_of_arc + np.where(tail < head, UP, DOWN)
    first_below, below = group_by(high, size)
    return Hierarchy(
        rank=final[rank],
        first=np.searchsorted(low, np.arange(size + 1)),
        low=low.astype(np.int32),
        high=high.astype(np.int32),
        first_below=first_below,
        below=below,
        shortcut_of_arc=np.where(tail == head, -1, shortcut_of_arc),
    )


def _rank_vertices(graph: Graph, depth: Ints) -> Ints:
    """The most deeply cut vertices rank lowest, and among those the ones with the fewest arcs."""
    degree = np.diff(graph.first) + np.bincount(graph.head, minlength=len(graph.x))
    lowest_first = np.lexsort((degree, -depth))
    return np.argsort(lowest_first)


@kernel
def _contract(first_arc: Ints, arc_high: Ints) -> tuple[Ints, Ints]:
    """A ragged array of each vertex's higher neighbours after contraction, from the same array before it.

    It is enough for a vertex to pass its higher neighbours on to the lowest of them, which is called its parent.
    """
    size = len(first_arc) - 1
    first = np.zeros(size + 1, np.int64)
    neighbours = np.empty(_FIRST_ROOM, np.int64)
    first_child = np.full(size, -1)
    next_sibling = np.full(size, -1)
    listed_for = np.full(size, -1)
    used = ZERO
    for vertex in range(size):
        neighbours = with_room(neighbours, used + size)
        listed_for[vertex] = vertex  # it is not its own neighbour
        own = arc_high[first_arc[vertex] : first_arc[vertex + 1]]
        used = _list_once(own, vertex, listed_for, neighbours, used)
        child = first_child[vertex]
        while child >= 0:
            inherited = neighbours[first[child] : first[child + 1]]
            used = _list_once(inherited, vertex, listed_for, neighbours, used)
            child = next_sibling[child]
        first[vertex + 1] = used
        if used > first[vertex]:
            parent = neighbours[first[vertex] : used].min()
            next_sibling[vertex] = first_child[parent]
            first_child[parent] = vertex
    return first, neighbours[:used]


@inner_kernel
def _list_once(others: Ints, vertex: int, listed_for: Ints, neighbours: Ints, used: int) -> int:
    """Append those of `others` that are not yet listed for this vertex. Returns the new length of `neighbours`."""
    for other in others:
        if listed_for[other] != vertex:
            listed_for[other] = vertex
            neighbours[used] = other
            used += 1
    return used


def triangle_count(hierarchy: Hierarchy) -> int:
    """The work of one `customise`."""
    above = np.diff(hierarchy.first)
    return int((above * (above - 1) // 2).sum())


def customise(hierarchy: Hierarchy, weight: Floats) -> Shortcuts:
    """The cheapest way along each shortcut, by an arc of the graph or through lower vertices."""
    count = 2 * len(hierarchy.low)
    shortcuts = Shortcuts(cost=np.full(count, np.inf), halves=np.full((count, 2), PLAIN_ARC, dtype=np.int32))
    edge_to = np.empty(len(hierarchy.rank), dtype=np.uint32)
    _customise(hierarchy, weight, shortcuts, edge_to)
    return shortcuts


@lean_kernel
def _customise(hierarchy: Hierarchy, weight: Floats, shortcuts: Shortcuts, edge_to: Ints) -> None:
    _take_cheapest_arcs(hierarchy, weight, shortcuts)
    for middle in range(len(hierarchy.rank)):
        for edge in range(hierarchy.first[middle], hierarchy.first[middle + 1]):
            edge_to[hierarchy.high[edge]] = edge
        for lower in hierarchy.below[hierarchy.first_below[middle] : hierarchy.first_below[middle + 1]]:
            _try_triangles(hierarchy, lower, edge_to, shortcuts)


@inner_kernel
def _take_cheapest_arcs(hierarchy: Hierarchy, weight: Floats, shortcuts: Shortcuts) -> None:
    for arc in range(len(weight)):
        shortcut = hierarchy.shortcut_of_arc[arc]
        if shortcut >= 0 and weight[arc] < shortcuts.cost[shortcut]:
            shortcuts.cost[shortcut] = weight[arc]
            shortcuts.halves[shortcut, LATTER] = arc


@inner_kernel
def _try_triangles(hierarchy: Hierarchy, lower: int, edge_to: Ints, shortcuts: Shortcuts) -> None:
    """Edge `lower` joins a bottom vertex to a middle one. Try the way through the bottom between the middle and each
    top, which is any higher neighbour of the bottom. `edge_to` holds the middle's edge to each top.
    """
    cost = shortcuts.cost
    bottom_to_middle, middle_to_bottom = 2 * lower + UP, 2 * lower + DOWN
    into_middle_cost, out_of_middle_cost = cost[bottom_to_middle], cost[middle_to_bottom]
    for side in range(lower + 1, hierarchy.first[hierarchy.low[lower] + 1]):
        top = np.uint32(hierarchy.high[side])  # numba need not check an unsigned index for a negative value
        upper = int(edge_to[top])
        bottom_to_top, top_to_bottom = 2 * side + UP, 2 * side + DOWN
        _offer(shortcuts, 2 * upper + UP, out_of_middle_cost + cost[bottom_to_top], middle_to_bottom, bottom_to_top)
        _offer(shortcuts, 2 * upper + DOWN, cost[top_to_bottom] + into_middle_cost, top_to_bottom, bottom_to_middle)


@inner_kernel
def _offer(shortcuts: Shortcuts, shortcut: int, cost: float, former: int, latter: int) -> None:
    if cost < shortcuts.cost[shortcut]:
        shortcuts.cost[shortcut] = cost
        shortcuts.halves[shortcut, FORMER] = former
        shortcuts.halves[shortcut, LATTER] = latter
