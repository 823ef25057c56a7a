"""Roads that are closed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from bluelight.arrays import Bools, Floats, Ints, firsts, owners, spans
from bluelight.errors import InputError
from bluelight.network.projection import to_metres
from bluelight.network.roads import RoadNetwork


@dataclass(frozen=True)
class Closure:
    """Links to close, by number, and an area in longitude and latitude. Every link that touches the area closes."""

    links: Sequence[int] = ()
    area: shapely.Geometry | None = None

    def closed(self, network: RoadNetwork) -> Bools:
        if unknown := [link for link in self.links if not 0 <= link < network.link_count]:
            raise InputError(f"there is no link {unknown[0]} to close: links run from 0 to {network.link_count - 1}.")
        closed = np.isin(np.arange(network.link_count), self.links)
        if self.area is not None:
            touching = _links_touching(network, self.area)
            if not touching.any():
                raise InputError("the closed area touches no road. Give its points as longitude, then latitude.")
            closed |= touching
        return closed

    def touches_a_road(self, network: RoadNetwork) -> bool:
        return bool(self.links) or (self.area is not None and bool(_links_touching(network, self.area).any()))


def _links_touching(network: RoadNetwork, area: shapely.Geometry) -> Bools:
    def in_metres(points: Floats) -> Floats:
        lon, lat = points.T
        return np.column_stack(to_metres(network.crs, lat, lon))

    area = shapely.transform(area, in_metres)
    touching = np.zeros(network.link_count, dtype=bool)
    if area.is_empty or not np.isfinite(shapely.get_coordinates(area)).all():  # it lies off the projection
        return touching
    area = shapely.make_valid(area)
    shapely.prepare(area)
    near = _links_within_box(network, *area.bounds)
    counts = np.diff(network.first_point)[near]
    points = spans(network.first_point[near], counts)
    lines = shapely.linestrings(network.point_x[points], network.point_y[points], indices=owners(firsts(counts)))
    touching[near] = shapely.intersects(area, lines)
    return touching


def _links_within_box(network: RoadNetwork, west: float, south: float, east: float, north: float) -> Ints:
    """Those that are long enough to reach it from where they start."""
    x, y, length_m = network.node_x[network.link_from], network.node_y[network.link_from], network.length_m
    return np.flatnonzero(
        (x + length_m >= west) & (x - length_m <= east) & (y + length_m >= south) & (y - length_m <= north)
    )
