"""A*, forwards or backwards, guided by the landmarks near its goal."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, Records
from bluelight.kernels import ZERO, heap_pop, heap_push, inner_kernel, lean_kernel
from bluelight.routing.graph import Graph, Seeds
from bluelight.routing.numbering import Renumbered

_SITES_TRIED = 14  # as landmarks, for a goal that is not itself a site
_MOST_BOUNDS = 3
_ARC = np.dtype([("comes_from", "i4"), ("leads_to", "i4"), ("junction", "i4"), ("number", "i4")])
_LABEL = np.dtype([("cost", "f8"), ("via", "i4"), ("stamp", "i4")])
_BOUND = np.dtype([("row", "i8"), ("offset", "f8"), ("at_roots", "f8")])


class Way(NamedTuple):
    """A graph as a search meets it: along its arcs, or against them."""

    first: Ints
    arcs: Records  # `junction` is the one that it leads to, and `number` is its own in the router's graph
    weight: Floats
    sign: float  # of the potentials: 1 along the arcs, and -1 against them


class Guide(NamedTuple):
    potential: Floats  # see `Landmarks`
    junction: Ints  # by vertex
    site_x: Floats
    site_y: Floats


class Room(NamedTuple):
    """What every search reuses. Each has its own even stamp, so that nothing needs clearing."""

    labels: Records  # `via` is an arc's position, or -1 - the root's. `stamp` is one more once settled
    keys: Floats
    heap: Ints
    bounds: Records
    stamp: Ints  # one number


class Goal(NamedTuple):
    seeds: Seeds
    site: int  # -1 if it is none
    x: float
    y: float


def make_way(renumbered: Renumbered, junction: Ints, *, forwards: bool) -> Way:
    """With no weights yet. `junction` is by vertex."""
    graph = renumbered.graph
    arcs = np.empty(len(graph.head), _ARC)
    arcs["comes_from"] = graph.tail
    arcs["leads_to"] = graph.head
    arcs["junction"] = junction[graph.head]
    arcs["number"] = renumbered.arc
    return Way(graph.first.astype(np.int32), arcs, np.zeros(0), sign=1.0 if forwards else -1.0)


def weighted(way: Way, weight: Floats) -> Way:
    """`weight` is by arc of the router's graph."""
    return way._replace(weight=np.asarray(weight, float)[way.arcs["number"]])


def make_room(graph: Graph) -> Room:
    most_queued = 2 * len(graph.head) + 1000
    return Room(
        labels=np.zeros(len(graph.x), _LABEL),
        keys=np.empty(most_queued),
        heap=np.empty(most_queued, np.int64),
        bounds=np.zeros(_MOST_BOUNDS, _BOUND),
        stamp=np.zeros(1, np.int64),
    )


@lean_kernel
def search(way: Way, guide: Guide, room: Room, roots: Seeds, goal: Goal, limit: float) -> tuple[float, int]:
    """The least cost from a root to one of the goal's seeds, and that seed. It is -1 if none is within the limit."""
    bound_count = _choose_bounds(way.sign, guide, room.bounds, roots, goal)
    room.stamp[0] += 2
    stamp = room.stamp[0]
    queued = ZERO
    for root in range(len(roots.vertex)):
        vertex = roots.vertex[root]
        if _relabel(room.labels, vertex, roots.cost[root], -1 - root, stamp):
            key = roots.cost[root] + _least_to_go(way.sign, guide, room.bounds, bound_count, guide.junction[vertex])
            queued = heap_push(room.keys, room.heap, queued, key, vertex)

    least, reached = np.inf, -1
    while queued and room.keys[0] < least and room.keys[0] <= limit:
        vertex = room.heap[0]
        queued = heap_pop(room.keys, room.heap, queued)
        label = room.labels[vertex]
        if label.stamp != stamp:
            continue
        label.stamp = stamp + 1
        for seed in range(len(goal.seeds.vertex)):
            if goal.seeds.vertex[seed] == vertex and label.cost + goal.seeds.cost[seed] < least:
                least, reached = label.cost + goal.seeds.cost[seed], seed
        for position in range(way.first[vertex], way.first[vertex + 1]):
            arc = way.arcs[position]
            cost = label.cost + way.weight[position]
            if queued < len(room.heap) and _relabel(room.labels, arc.leads_to, cost, position, stamp):
                key = cost + _least_to_go(way.sign, guide, room.bounds, bound_count, arc.junction)
                queued = heap_push(room.keys, room.heap, queued, key, arc.leads_to)
    return (least, reached) if least <= limit else (np.inf, -1)


@inner_kernel
def _relabel(labels: Records, vertex: int, cost: float, via: int, stamp: int) -> bool:
    label = labels[vertex]
    if cost == np.inf or (label.stamp >= stamp and cost >= label.cost):
        return False
    label.cost = cost
    label.via = via
    label.stamp = stamp
    return True


@inner_kernel
def _least_to_go(sign: float, guide: Guide, bounds: Records, bound_count: int, junction: int) -> float:
    least = 0.0
    for number in range(bound_count):
        least = max(least, sign * guide.potential[bounds[number].row, junction] + bounds[number].offset)
    return least


@inner_kernel
def _choose_bounds(sign: float, guide: Guide, bounds: Records, roots: Seeds, goal: Goal) -> int:
    """Keep the potentials that promise the dearest route. Returns how many."""
    if goal.site >= 0:
        return _offer_bound(sign, guide, bounds, ZERO, roots, goal, 2 * goal.site + (0 if sign > 0 else 1))
    count = ZERO
    tried_m2 = -1.0
    for _ in range(_SITES_TRIED):
        nearest, nearest_m2 = -1, np.inf
        for site in range(len(guide.site_x)):
            away_m2 = (guide.site_x[site] - goal.x) ** 2 + (guide.site_y[site] - goal.y) ** 2
            if tried_m2 < away_m2 < nearest_m2:
                nearest, nearest_m2 = site, away_m2
        if nearest < 0:
            break
        tried_m2 = nearest_m2
        for row in range(2 * nearest, 2 * nearest + 2):
            count = _offer_bound(sign, guide, bounds, count, roots, goal, row)
    return count


@inner_kernel
def _offer_bound(sign: float, guide: Guide, bounds: Records, count: int, roots: Seeds, goal: Goal, row: int) -> int:
    offset = _least_sum(-sign, guide, row, goal.seeds)
    at_roots = _least_sum(sign, guide, row, roots) + offset
    weakest = min(count, len(bounds) - 1)
    if count == len(bounds):
        for number in range(count):
            if bounds[number].at_roots < bounds[weakest].at_roots:
                weakest = number
        if at_roots <= bounds[weakest].at_roots:
            return count
    bounds[weakest].row = row
    bounds[weakest].offset = offset
    bounds[weakest].at_roots = at_roots
    return min(count + 1, len(bounds))


@inner_kernel
def _least_sum(sign: float, guide: Guide, row: int, seeds: Seeds) -> float:
    """Of a seed's cost and its signed potential."""
    least = np.inf
    for seed in range(len(seeds.vertex)):
        least = min(least, seeds.cost[seed] + sign * guide.potential[row, guide.junction[seeds.vertex[seed]]])
    return least


@lean_kernel
def trace(way: Way, room: Room, vertex: int) -> tuple[int, int]:
    """Put the arcs of the last search's path in `room.heap`, in driving order. Returns their number, and the root."""
    count = 0
    while room.labels[vertex].via >= 0:
        arc = way.arcs[room.labels[vertex].via]
        room.heap[count] = arc.number
        vertex = arc.comes_from
        count += 1
    for step in range(count // 2 if way.sign > 0 else 0):
        room.heap[step], room.heap[count - 1 - step] = room.heap[count - 1 - step], room.heap[step]
    return count, -1 - room.labels[vertex].via
