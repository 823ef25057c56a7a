"""Put a request's coordinates on the roads, within their radiuses and bearings, and say where they went."""

from functools import partial
from typing import Any

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.models.pairs import Stops
from bluelight.network.road_kinds import ANY_KIND, TUNNEL
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import Request, SnappedPoints, Usable, snap_request
from bluelight.service.courses import DEGREE_DECIMALS, locate
from bluelight.service.osrm.urls import OsrmRequest
from bluelight.service.replies import Refusal
from bluelight.service.served import Served
from bluelight.service.streets import bearings_deg

_ANY_DIRECTION_DEG = 180
_TIE_M = 0.1
_ROADS_TRIED = 32  # for one that fits a bearing


def place(served: Served, request: OsrmRequest, rows: Ints, *, leaving: bool) -> Stops:
    """With neither option, they go where `predict` puts them. A vehicle that is given a bearing is under way."""
    lat_lon = request.lon_lat[rows, ::-1]
    if request.bearings is None and request.radiuses is None:
        return served.warm.stops(lat_lon, leaving=leaving)

    navigator = served.warm.navigator
    heading_deg, either_side_deg = (values[rows] for values in bearings(request))
    radius_m = radiuses_m(request, navigator.max_snap_m)[rows]
    stops = served.warm.stops(lat_lon, leaving=leaving, heading_deg=heading_deg)
    network = served.model.network
    is_near = (
        stops.snapped.distance_m <= np.where(np.isnan(radiuses_m(request, np.nan)[rows]), np.inf, radius_m)[:, None]
    )
    snapped = stops.snapped.only(is_near & fits_bearing(network, stops.snapped, heading_deg, either_side_deg))

    usable = navigator.starts if leaving else navigator.finishes
    for row in np.flatnonzero(~snapped.found).tolist():
        kinds = ANY_KIND & ~TUNNEL if np.isnan(heading_deg[row]) else ANY_KIND
        one = slice(row, row + 1)
        near = roads_near(network, usable, stops.x[one], stops.y[one], within_m=radius_m[row], kinds=kinds)
        near = near.only(fits_bearing(network, near, heading_deg[one], either_side_deg[one]))
        snapped = _with_row(snapped, row, near.only(near.distance_m <= near.distance_m[0, 0] + _TIE_M))
    return stops._replace(snapped=snapped)


def require_placed(stops: Stops, rows: Ints) -> Stops:
    if not stops.snapped.found.all():
        row = rows[stops.snapped.found.argmin()]
        raise Refusal(
            "NoSegment", f"No open road is near enough to coordinate {row}. Give longitude first, or wider radiuses."
        )
    return stops


def bearings(request: OsrmRequest) -> tuple[Floats, Floats]:
    """By coordinate: the heading, which is NaN if any will do, and how far to either side of it a road may point."""
    given = [each or (np.nan, _ANY_DIRECTION_DEG) for each in request.bearings or [None] * len(request)]
    heading_deg, either_side_deg = np.array(given, dtype=float).T
    return np.where(either_side_deg < _ANY_DIRECTION_DEG, heading_deg, np.nan), either_side_deg


def radiuses_m(request: OsrmRequest, default_m: float) -> Floats:
    return np.array([default_m if each is None else each for each in request.radiuses or [None] * len(request)], float)


def fits_bearing(network: RoadNetwork, points: SnappedPoints, heading_deg: Floats, either_side_deg: Floats) -> Bools:
    road_deg = bearings_deg(network.poses(points.link.clip(min=0).ravel(), points.offset_m.ravel()))
    apart_deg = np.abs((road_deg.reshape(points.link.shape) - heading_deg[:, None] + 180) % 360 - 180)
    return ~(apart_deg > either_side_deg[:, None])  # NaN is not


def roads_near(
    network: RoadNetwork, usable: Usable, x: Floats, y: Floats, *, within_m: float, kinds: int, most: int = _ROADS_TRIED
) -> SnappedPoints:
    request = Request(np.array(x), np.array(y), np.full(len(x), kinds), slack_m=np.full(len(x), float(within_m)))
    return snap_request(network, usable, request, within_m=within_m, most_roads=most)


def _with_row(points: SnappedPoints, row: int, one: SnappedPoints) -> SnappedPoints:
    width = max(points.link.shape[1], one.link.shape[1])
    widened = []
    for table, new, padding in zip(points.arrays(), one.arrays(), (-1, 0, np.inf), strict=True):
        wide = np.pad(table, ((0, 0), (0, width - table.shape[1])), constant_values=padding)
        wide[row, : new.shape[1]] = new[0]
        widened.append(wide)
    return SnappedPoints(*widened)


def describe_waypoints(
    served: Served, request: OsrmRequest, link: Ints, offset_m: Floats, off_road_m: Floats
) -> list[dict[str, Any]]:
    streets = served.loaded.streets
    locations, _ = locate(streets, link, offset_m)
    return list(map(partial(waypoint, request), streets.names(link), locations.tolist(), off_road_m.tolist()))


def waypoint(request: OsrmRequest, name: str, lon_lat: list[float], off_road_m: float) -> dict[str, Any]:
    location = [round(lon_lat[0], DEGREE_DECIMALS), round(lon_lat[1], DEGREE_DECIMALS)]
    described = {"name": name, "location": location, "distance": round(off_road_m, 1)}
    return described | {"hint": ""} if request.generate_hints else described
