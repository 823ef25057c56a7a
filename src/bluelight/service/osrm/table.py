"""The table service."""

from typing import Any

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.models.pairs import Stops, Times, Trips
from bluelight.network.road_kinds import ANY_KIND
from bluelight.network.snapping import Request, snap_request
from bluelight.service import limits
from bluelight.service.osrm.urls import OsrmRequest
from bluelight.service.osrm.waypoints import describe_waypoints, place, require_placed
from bluelight.service.replies import Refusal
from bluelight.service.served import Served


def cell_count(request: OsrmRequest) -> int:
    """Refuses a table that is too large."""
    cells = len(request.sources or request) * len(request.destinations or request)
    if cells > limits.TABLE_CELLS:
        raise Refusal("TooBig", f"A table has up to {limits.TABLE_CELLS:,} cells. Give sources or destinations.")
    return cells


def table(served: Served, request: OsrmRequest) -> dict[str, Any]:
    if request.scale_factor <= 0 or (request.fallback_speed is not None and request.fallback_speed <= 0):
        raise Refusal("InvalidOptions", "scale_factor and fallback_speed must be above zero.")
    moment = served.moment(request.depart, request.vehicle_type)
    source_rows, destination_rows = (
        np.array(rows or range(len(request))) for rows in (request.sources, request.destinations)
    )
    sources = place(served, request, source_rows, leaving=True)
    destinations = place(served, request, destination_rows, leaving=False)
    shown_sources = _on_nearest_roads(served, request, sources, source_rows)
    shown_destinations = _on_nearest_roads(served, request, destinations, destination_rows)

    times = Trips(served.warm.navigator, sources, destinations, moment).times(served.warm.method)
    same_place = source_rows[:, None] == destination_rows
    times.eta_s[same_place] = times.distance_m[same_place] = 0
    reply: dict[str, Any] = {}
    if request.fallback_speed is not None:
        reply["fallback_speed_cells"] = np.argwhere(np.isnan(times.eta_s)).tolist()
        times = _with_fallback(served, request, times, shown_sources, shown_destinations)
    if "duration" in (request.annotations or ["duration"]):
        reply["durations"] = (times.eta_s * request.scale_factor).round(1)
    if "distance" in request.annotations:
        reply["distances"] = times.distance_m.round(1)
    if not request.skip_waypoints:
        for name, stops in (("sources", shown_sources), ("destinations", shown_destinations)):
            link, offset_m, distance_m = stops.snapped.arrays()
            reply[name] = describe_waypoints(served, request, link[:, 0], offset_m[:, 0], distance_m[:, 0])
    return reply


def _on_nearest_roads(served: Served, request: OsrmRequest, stops: Stops, rows: Ints) -> Stops:
    """One vehicle that is far from a road must not cost a control room its whole table. It gets null times, and its
    waypoint shows how far off it is. Only a radius or bearing that cannot be met is refused.
    """
    lost = ~stops.snapped.found
    if not lost.any():
        return stops
    is_bound = np.zeros(len(request), dtype=bool)
    for option in (request.radiuses, request.bearings):
        is_bound |= [each is not None for each in option or [None] * len(request)]
    require_placed(stops.rows(np.flatnonzero(is_bound[rows])), rows[is_bound[rows]])
    search = Request(np.array(stops.x), np.array(stops.y), np.full(len(rows), ANY_KIND), np.zeros(len(rows)))
    nearest = snap_request(served.model.network, served.loaded.streets.connected, search, within_m=limits.RADIUS_M)
    for found, own in zip(nearest.arrays(), stops.snapped.arrays(), strict=True):
        found[~lost, 0] = own[~lost, 0]
    return require_placed(stops._replace(snapped=nearest), rows)


def _with_fallback(served: Served, request: OsrmRequest, times: Times, sources: Stops, destinations: Stops) -> Times:
    def position(stops: Stops) -> tuple[Floats, Floats]:
        if request.fallback_coordinate == "input":
            return stops.x, stops.y
        return served.model.network.position(stops.snapped.link[:, 0], stops.snapped.offset_m[:, 0])

    (from_x, from_y), (to_x, to_y) = position(sources), position(destinations)
    straight_m = np.hypot(from_x[:, None] - to_x, from_y[:, None] - to_y)
    has_none = np.isnan(times.eta_s)
    eta_s = np.where(has_none, straight_m / (request.fallback_speed or np.nan), times.eta_s)
    return Times(eta_s, np.where(has_none, straight_m, times.distance_m))
