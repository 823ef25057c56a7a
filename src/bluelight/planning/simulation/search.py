"""Kernels: Dijkstra's search backwards from one junction, and the walk along the routes that it finds."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, group_by
from bluelight.kernels import heap_pop, heap_push, lean_kernel, runtime_int
from bluelight.network.roads import RoadNetwork

_EMPTY = runtime_int(0)


class InwardLinks(NamedTuple):
    """Links, grouped by the junction that they lead into."""

    first: Ints
    link: Ints
    tail: Ints  # the junction that each comes from
    cost: Floats


class Search(NamedTuple):
    """Buffers that every search reuses. Each search has its own even `stamp`, so that they never need clearing."""

    cost: Floats  # by junction, like the next three
    toward: Ints  # the link to take; -1 at the goal
    stamp: Ints  # the search's stamp once queued, and one more once settled
    wanted: Ints  # the search's stamp, at the junctions that it looks for
    keys: Floats  # of the heap
    heap: Ints


class TimedRoute(NamedTuple):
    junctions: Ints
    seconds: Floats  # from the start to each


def inward_links(network: RoadNetwork, link_cost: Floats) -> InwardLinks:
    first, link = group_by(network.link_to, network.node_count)
    return InwardLinks(
        first=first.astype(np.int32),
        link=link.astype(np.int32),
        tail=network.link_from[link].astype(np.int32),
        cost=link_cost[link],
    )


def new_search(network: RoadNetwork) -> Search:
    junctions = network.node_count
    most_queued = network.link_count + 1
    return Search(
        cost=np.zeros(junctions),
        toward=np.full(junctions, -1, np.int32),
        stamp=np.zeros(junctions, np.int64),
        wanted=np.zeros(junctions, np.int64),
        keys=np.empty(most_queued),
        heap=np.empty(most_queued, np.int64),
    )


@lean_kernel
def search_back(graph: InwardLinks, search: Search, goal: int, stamp: int, count: int, slack: float) -> None:
    """Settle junctions until `count` wanted ones are, and then all within `slack` times the cost of the last."""
    search.cost[goal] = 0.0
    search.toward[goal] = -1
    search.stamp[goal] = stamp
    queued = heap_push(search.keys, search.heap, _EMPTY, 0.0, goal)
    limit = np.inf
    while queued and search.keys[0] <= limit:
        junction = search.heap[0]
        queued = heap_pop(search.keys, search.heap, queued)
        if search.stamp[junction] != stamp:
            continue  # already settled, by a cheaper route
        search.stamp[junction] = stamp + 1
        if search.wanted[junction] == stamp:
            count -= 1
            if count == 0:
                limit = search.cost[junction] * slack
        for arc in range(graph.first[junction], graph.first[junction + 1]):
            tail = graph.tail[arc]
            cost = search.cost[junction] + graph.cost[arc]
            is_new = search.stamp[tail] < stamp
            if is_new or (search.stamp[tail] == stamp and cost < search.cost[tail]):
                search.cost[tail] = cost
                search.toward[tail] = graph.link[arc]
                search.stamp[tail] = stamp
                queued = heap_push(search.keys, search.heap, queued, cost, tail)


@lean_kernel
def follow(toward: Ints, link_to: Ints, link_s: Floats, start: int, out: TimedRoute) -> int:
    """Write the route from `start` to a search's goal. Returns how many junctions it has."""
    junction = start
    out.junctions[0] = start
    out.seconds[0] = 0.0
    count = 1
    while toward[junction] >= 0:
        link = toward[junction]
        junction = link_to[link]
        out.junctions[count] = junction
        out.seconds[count] = out.seconds[count - 1] + link_s[link]
        count += 1
    return count


@lean_kernel
def seconds_to_goal(toward: Ints, link_to: Ints, link_s: Floats, start: int) -> float:
    """The time of the route that `follow` would write."""
    junction = start
    seconds = 0.0
    while toward[junction] >= 0:
        link = toward[junction]
        junction = link_to[link]
        seconds += link_s[link]
    return seconds
