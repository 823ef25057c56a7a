"""Roads that are closed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from bluelight.arrays import Bools, Floats, owners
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
            closed |= _links_touching(network, self.area)
        return closed


def _links_touching(network: RoadNetwork, area: shapely.Geometry) -> Bools:
    def in_metres(points: Floats) -> Floats:
        lon, lat = points.T
        return np.column_stack(to_metres(network.crs, lat, lon))

    area = shapely.make_valid(shapely.transform(area, in_metres))
    shapely.prepare(area)
    lines = shapely.linestrings(network.point_x, network.point_y, indices=owners(network.first_point))
    touching = shapely.intersects(area, lines)
    if not touching.any():
        raise InputError("the closed area touches no road. Give its points as longitude, then latitude.")
    return touching
