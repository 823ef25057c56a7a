"""The way between each end of a trip and its road, which the road file does not show."""

import math
from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Floats
from bluelight.models.queries import Queries
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.units import MPS_PER_MPH

KERBSIDE_M = 25.0  # a road's own width and the error of a position explain this much


@dataclass(frozen=True)
class OffRoad:
    """The time that it takes. A model of format 3 or earlier has no speed for it, and takes none."""

    mph: float | None = None
    free_m: float = KERBSIDE_M  # at each end

    @property
    def mps(self) -> float:
        return math.inf if self.mph is None else self.mph * MPS_PER_MPH

    def seconds(self, from_m: Floats, to_m: Floats, straight_m: Floats) -> Floats:
        """Two places in one field are no further apart than the straight line between them."""
        beyond_m = np.maximum(from_m - self.free_m, 0) + np.maximum(to_m - self.free_m, 0)
        return np.minimum(beyond_m, straight_m) / self.mps

    def of_routes_s(self, network: RoadNetwork, queries: Queries, routes: Routes) -> Floats:
        straight_m = np.hypot(queries.to_x - queries.from_x, queries.to_y - queries.from_y)
        return self.seconds(*off_road_m(network, queries, routes), straight_m)


FREE_OFF_ROAD = OffRoad()


def off_road_m(network: RoadNetwork, queries: Queries, routes: Routes) -> tuple[Floats, Floats]:
    """From each origin to the start of its route, and from the route's end to the destination. NaN with no route."""
    _, ends = routes.end_poses(network)
    east_m = ends.x - np.concatenate([queries.from_x, queries.to_x])
    north_m = ends.y - np.concatenate([queries.from_y, queries.to_y])
    from_m, to_m = np.where(routes.found, np.hypot(east_m, north_m).reshape(2, -1), np.nan)
    return from_m, to_m
