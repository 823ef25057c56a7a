"""Which calls can be reached from which stations at all."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order, connected_components

from bluelight.arrays import Bools, Ints, owners
from bluelight.network.connectivity import adjacency
from bluelight.network.snapping import SnappedPoints
from bluelight.planning.simulation.travel.planner import Planner


class Connections(NamedTuple):
    """Vehicles whose stations reach the same calls share an area."""

    area: Ints  # by vehicle
    reaches: Bools  # by area and call


def find_connections(planner: Planner, sites: SnappedPoints, homes: Ints, calls: SnappedPoints) -> Connections:
    """`homes` has each vehicle's row of `sites`."""
    used, station_of = np.unique(homes, return_inverse=True)
    stations = sites[used]
    layout, costs = planner.layout, planner.method.choice(0)
    graph = adjacency(layout.graph.tail, layout.graph.head, len(layout.graph.x))
    _, piece = connected_components(graph, connection="strong")
    sources, targets = layout.sources(stations, costs), layout.targets(calls, costs)
    call_of_target = owners(targets.first)

    calls_from_piece: dict[int, Bools] = {}
    reaches = np.zeros((len(stations), len(calls)), dtype=bool)
    for station, vertex in zip(owners(sources.first), sources.vertex, strict=True):
        if piece[vertex] not in calls_from_piece:
            is_reached = np.zeros(len(piece), dtype=bool)
            is_reached[breadth_first_order(graph, vertex, return_predecessors=False)] = True
            calls_from_piece[piece[vertex]] = np.bincount(call_of_target, is_reached[targets.vertex], len(calls)) > 0
        reaches[station] |= calls_from_piece[piece[vertex]]

    areas: dict[bytes, int] = {}
    area = np.array([areas.setdefault(row.tobytes(), len(areas)) for row in reaches])
    return Connections(area[station_of], reaches[np.unique(area, return_index=True)[1]])
