"""Say what a network holds, so that a user can see whether the road file was understood."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from bluelight.arrays import Bools, totals
from bluelight.network.connectivity import adjacency
from bluelight.network.road_types import ROAD_TYPE_NAMES
from bluelight.network.roads import RoadNetwork
from bluelight.words import counted


def describe_network(network: RoadNetwork) -> str:
    road_km = np.where(network.is_road, network.length_m, 0) / 1000
    on_island = ~(network.mainland.inbound | network.mainland.outbound)
    type_km = totals(network.road_type, road_km, len(ROAD_TYPE_NAMES))
    by_type = ", ".join(f"{name} {km:,.1f}" for name, km in zip(ROAD_TYPE_NAMES, type_km, strict=True) if km)
    return (
        f"{counted(network.link_count, 'link')} on {road_km.sum():,.1f} km of road, "
        f"{road_km[network.reverse < 0].sum():,.1f} km one-way, "
        f"{road_km[on_island].sum():,.1f} km on {counted(_count_islands(network, on_island), 'island')}\n"
        f"  km by type: {by_type}"
    )


def _count_islands(network: RoadNetwork, on_island: Bools) -> int:
    tail, head = network.link_from[on_island], network.link_to[on_island]
    _, island = connected_components(adjacency(tail, head, network.node_count), directed=False)
    return len(np.unique(island[tail]))
