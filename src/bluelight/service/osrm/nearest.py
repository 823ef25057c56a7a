"""The nearest service."""

from typing import Any

import numpy as np

from bluelight.network.projection import to_metres
from bluelight.network.road_kinds import ANY_KIND
from bluelight.network.snapping import SnappedPoints
from bluelight.service import limits
from bluelight.service.courses import locate
from bluelight.service.osrm.urls import OsrmRequest
from bluelight.service.osrm.waypoints import bearings, describe_waypoints, fits_bearing, radiuses_m, roads_near
from bluelight.service.replies import Refusal
from bluelight.service.served import Served

_FIRST_REACH_M = 100
_REACH_GROWTH = 3
_SPARE_ROADS = 32  # for those that a bearing rules out


def nearest(served: Served, request: OsrmRequest) -> dict[str, Any]:
    if request.number > limits.NEAREST_ROADS:
        raise Refusal("TooBig", f"nearest gives up to {limits.NEAREST_ROADS} roads.")
    if request.number < 1:
        raise Refusal("InvalidOptions", "number must be 1 or more.")
    served.moment(request.depart, request.vehicle_type)  # neither matters here, but a wrong one is still refused
    roads, wanted = _nearest_roads(served, request), (0, slice(request.number))
    link, offset_m, distance_m = roads.link[wanted], roads.offset_m[wanted], roads.distance_m[wanted]
    if link[0] < 0:
        raise Refusal("NoSegment", "No road is near enough to the coordinate. Give longitude first.")
    if request.skip_waypoints:
        return {}
    streets = served.loaded.streets
    _, point = locate(streets, link, offset_m)
    nodes = streets.network.point_id[np.column_stack([point, point + 1])].tolist()
    waypoints = describe_waypoints(served, request, link, offset_m, distance_m)
    return {"waypoints": [waypoint | {"nodes": pair} for waypoint, pair in zip(waypoints, nodes, strict=True)]}


def _nearest_roads(served: Served, request: OsrmRequest) -> SnappedPoints:
    """One direction of each."""
    network = served.model.network
    x, y = to_metres(network.crs, request.lon_lat[:, 1], request.lon_lat[:, 0])
    (radius_m,) = radiuses_m(request, limits.RADIUS_M)
    usable, most = served.loaded.streets.connected, request.number + _SPARE_ROADS
    reach_m = min(_FIRST_REACH_M, radius_m)
    while True:
        roads = roads_near(network, usable, x, y, within_m=reach_m, kinds=ANY_KIND, most=most)
        roads = roads.only(fits_bearing(network, roads, *bearings(request)))
        follows_its_reverse = np.append(False, network.reverse[roads.link[0, :-1]] == roads.link[0, 1:])
        roads = roads.only(~follows_its_reverse[None])
        if (roads.link >= 0).sum() >= request.number or reach_m >= radius_m:
            return roads
        reach_m = min(_REACH_GROWTH * reach_m, radius_m)
