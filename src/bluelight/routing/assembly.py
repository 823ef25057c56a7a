"""From the paths that a search found to routes. A search sees only paths that pass a junction, so compare each with
staying on one link.
"""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import ZERO, inner_kernel, kernel
from bluelight.network.legs import Legs
from bluelight.network.snapping import Candidates
from bluelight.routing.costs import ROUNDING_M, Costs
from bluelight.routing.graph import Batch, Pairs
from bluelight.routing.layout import Layout


class CostedRoads(NamedTuple):
    link_of_arc: Ints
    length_m: Floats
    cost: Floats
    per_snap_m: float


def costed_roads(layout: Layout, costs: Costs) -> CostedRoads:
    link_cost = np.ascontiguousarray(costs.link, float)
    return CostedRoads(layout.graph.link, layout.network.length_m, link_cost, float(costs.per_snap_m))


@kernel
def assemble_legs(
    roads: CostedRoads, origins: Candidates, destinations: Candidates, pairs: Pairs, batch: Batch, arcs: Ints
) -> Legs:
    sources, targets, paths = batch
    room = len(arcs) + 2 * len(paths.cost)
    legs = Legs(np.zeros(len(paths.cost) + 1, np.int64), np.empty(room, np.int64), np.zeros(room), np.empty(room))
    count = ZERO
    first_arc = 0
    for query in range(len(paths.cost)):
        origin, destination = pairs.origin[query], pairs.destination[query]
        direct_cost, start, end = direct_route(roads, origins, destinations, origin, destination)
        if direct_cost < np.inf and direct_cost <= paths.cost[query]:
            from_m = origins.offset_m[origin, start]
            to_m = max(from_m, destinations.offset_m[destination, end])  # rounding must not make a route run backwards
            count = _add_leg(legs, count, origins.link[origin, start], from_m, to_m)
        elif paths.cost[query] < np.inf:
            start, end = sources.candidate[paths.source[query]], targets.candidate[paths.target[query]]
            link = origins.link[origin, start]
            count = _add_leg(legs, count, link, origins.offset_m[origin, start], roads.length_m[link])
            for arc in arcs[first_arc : first_arc + paths.arc_count[query]]:
                link = roads.link_of_arc[arc]
                count = _add_leg(legs, count, link, 0.0, roads.length_m[link])
            count = _add_leg(
                legs, count, destinations.link[destination, end], 0.0, destinations.offset_m[destination, end]
            )
        first_arc += paths.arc_count[query]
        legs.first[query + 1] = count
    return Legs(legs.first, legs.link[:count], legs.from_m[:count], legs.to_m[:count])


@inner_kernel
def _add_leg(legs: Legs, count: int, link: int, from_m: float, to_m: float) -> int:
    legs.link[count] = link
    legs.from_m[count] = from_m
    legs.to_m[count] = to_m
    return count + 1


@inner_kernel
def direct_route(
    roads: CostedRoads, origins: Candidates, destinations: Candidates, origin: int, destination: int
) -> tuple[float, int, int]:
    """The least of `direct_costs` for one query, and the two candidates that give it."""
    least = (np.inf, ZERO, ZERO)
    for start in range(origins.link.shape[1]):
        link = origins.link[origin, start]
        if link < 0 or roads.cost[link] == np.inf:
            continue
        for end in range(destinations.link.shape[1]):
            ahead_m = destinations.offset_m[destination, end] - origins.offset_m[origin, start]
            if destinations.link[destination, end] != link or ahead_m < -ROUNDING_M:
                continue
            cost = roads.cost[link] * max(ahead_m / roads.length_m[link], 0.0)
            cost += roads.per_snap_m * (origins.distance_m[origin, start] - origins.distance_m[origin, 0])
            cost += roads.per_snap_m * (
                destinations.distance_m[destination, end] - destinations.distance_m[destination, 0]
            )
            if cost < least[0]:
                least = (cost, start, end)
    return least
