"""Some of a network's links, as a network of their own."""

from dataclasses import replace
from typing import Any

import numpy as np

from bluelight.arrays import Bools, firsts, spans
from bluelight.network.roads import LINK_FIELDS, RoadNetwork


def excerpt(network: RoadNetwork, kept: Bools) -> RoadNetwork:
    """Links stay in their order, and so do turns. Keep both directions of a road, or neither."""
    link_number = np.append(np.cumsum(kept) - 1, -1)  # the last is for a one-way road's reverse
    has_link = np.zeros(network.node_count, dtype=bool)
    has_link[network.link_from[kept]] = has_link[network.link_to[kept]] = True
    node_number = np.cumsum(has_link) - 1
    point_counts = np.diff(network.first_point)[kept]
    points = spans(network.first_point[:-1][kept], point_counts)
    copied: dict[str, Any] = {name: getattr(network, name)[kept] for name in LINK_FIELDS}
    return replace(
        network,
        node_x=network.node_x[has_link],
        node_y=network.node_y[has_link],
        link_from=node_number[network.link_from[kept]],
        link_to=node_number[network.link_to[kept]],
        reverse=link_number[network.reverse[kept]],
        first_point=firsts(point_counts),
        point_x=network.point_x[points],
        point_y=network.point_y[points],
        point_id=network.point_id[points],
        point_kind=network.point_kind[points] if network.knows_road_kinds else network.point_kind,
        **copied,
    )
