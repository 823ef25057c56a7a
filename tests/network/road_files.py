"""What the tests of roads draw, and how they read back what was built."""

import numpy as np
from pyproj import Transformer

from bluelight.network.road_types import RoadType

LINE = [(0, 0), (100, 0), (200, 0)]
EAST, NORTH = 530_000, 180_000  # in London, on the British National Grid

# A two-way A road, a one-way street that leads west into it, and a street that flies over their junction.
A_ROAD_AND_ONE_WAY = {
    ((0, 0), (100, 0)): RoadType.A_ROAD,
    ((100, 0), (0, 0)): RoadType.A_ROAD,
    ((200, 0), (100, 0)): RoadType.LOCAL_STREET,
}
WITH_FLYOVER = A_ROAD_AND_ONE_WAY | {
    ((100, -100), (100, 100)): RoadType.LOCAL_STREET,
    ((100, 100), (100, -100)): RoadType.LOCAL_STREET,
}


def links_of(network, crs="EPSG:27700", origin=(EAST, NORTH)):
    """Each link's road type, by where it starts and ends."""
    x, y = Transformer.from_crs(network.crs, crs, always_xy=True).transform(network.node_x, network.node_y)
    positions = (np.column_stack([x, y]) - origin).round().astype(int)
    nodes = [tuple(position) for position in positions.tolist()]
    links = zip(network.link_from, network.link_to, network.road_type, strict=True)
    return {(nodes[tail], nodes[head]): RoadType(road_type) for tail, head, road_type in links}


def eastings(network):
    """Each link on the line y = 0, as where it starts and ends."""
    x = network.node_x.round().astype(int)
    on_line = np.abs(network.node_y[network.link_from]) < 1
    starts, ends = x[network.link_from[on_line]], x[network.link_to[on_line]]
    return sorted(zip(starts.tolist(), ends.tolist(), strict=True))
