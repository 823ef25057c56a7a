"""The route service."""

from itertools import pairwise
from typing import Any

import numpy as np

from bluelight.models.alternatives import distinct_routes
from bluelight.models.pairs import Moment, Stops, Trips
from bluelight.models.warm import ONE_PAIR
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.service import limits
from bluelight.service.osrm.legs import Drive, describe_route
from bluelight.service.osrm.urls import OsrmRequest
from bluelight.service.osrm.waypoints import place, require_placed, waypoint
from bluelight.service.replies import Refusal
from bluelight.service.served import Served


def route(served: Served, request: OsrmRequest) -> dict[str, Any]:
    if request.alternatives > limits.ALTERNATIVES:
        raise Refusal("TooBig", f"A route has up to {limits.ALTERNATIVES} alternatives.")
    stops = leg_ends(request)
    moment = served.moment(request.depart, request.vehicle_type)
    drives = _plain_drive(served, request, moment) or _drives(served, request, moment)
    whole = [Drive.join(drives[start:end]) for start, end in pairwise(stops)]
    routes = [describe_route(served, request, whole)]
    if request.alternatives and len(request) == 2:  # OSRM too finds them only between two coordinates
        routes += [describe_route(served, request, [other]) for other in _others(served, request, drives[0], moment)]
    if request.skip_waypoints:
        return {"routes": routes}
    return {"routes": routes, "waypoints": _waypoints(served, request, whole)}


def leg_ends(request: OsrmRequest) -> list[int]:
    """The coordinates at which legs begin and end."""
    ends = request.waypoints or list(range(len(request)))
    if ends[0] != 0 or ends[-1] != len(request) - 1 or any(later <= earlier for earlier, later in pairwise(ends)):
        raise Refusal("InvalidValue", "waypoints must rise from the first coordinate to the last.")
    return ends


def _plain_drive(served: Served, request: OsrmRequest, moment: Moment) -> list[Drive] | None:
    """The usual request takes the model's quickest path. None for any other, and where there is no route."""
    if len(request) > 2 or request.bearings or request.radiuses:
        return None
    (from_lon, from_lat), (to_lon, to_lat) = request.lon_lat.tolist()
    found, figures = served.warm.route((from_lat, from_lon), (to_lat, to_lon), moment)
    return [Drive(found, figures, moment.slot, served.loaded.streets)] if len(found.link) else None


def _drives(served: Served, request: OsrmRequest, moment: Moment) -> list[Drive]:
    """One from each coordinate to the next."""
    trips = Trips(served.warm.navigator, _stop(served, request, 0), _stop(served, request, 1), moment)
    drives = [timed(served, trips, _require_route(trips))]
    for row in range(2, len(request)):
        trips = _onward(served, request, trips, drives[-1].route, _stop(served, request, row), moment)
        drives.append(timed(served, trips, _require_route(trips)))
    return drives


def _others(served: Served, request: OsrmRequest, main: Drive, moment: Moment) -> list[Drive]:
    trips = Trips(served.warm.navigator, _stop(served, request, 0), _stop(served, request, 1), moment)
    ends = trips.origins.snapped, trips.destinations.snapped
    found, _ = distinct_routes(trips.navigator, ends, moment.slot, main.route, request.alternatives + 1)
    return [timed(served, trips, found[row : row + 1]) for row in range(1, len(found))]


def timed(served: Served, trips: Trips, route: Routes) -> Drive:
    return Drive(route, served.warm.figures(trips.queries(ONE_PAIR), route), trips.moment.slot, served.loaded.streets)


def _stop(served: Served, request: OsrmRequest, row: int) -> Stops:
    rows = np.array([row])
    return require_placed(place(served, request, rows, leaving=row == 0), rows)


def _require_route(trips: Trips) -> Routes:
    routes = trips.routes(ONE_PAIR)
    if not routes.found[0]:
        (reason,) = trips.navigator.explain(
            trips.queries(ONE_PAIR), trips.origins.snapped, trips.destinations.snapped, routes
        )
        raise Refusal("NoRoute", f"{reason.capitalize()}.")
    return routes


def _onward(served: Served, request: OsrmRequest, last: Trips, arrival: Routes, to: Stops, moment: Moment) -> Trips:
    """From where the last trip ended. The vehicle is under way, and may turn round unless told not to."""
    network, navigator = served.model.network, served.warm.navigator
    link, offset_m = [arrival.link[-1]], [arrival.to_m[-1]]
    way_back = network.reverse[link[0]]
    if not request.continue_straight and way_back >= 0 and navigator.starts.links[way_back]:
        link.append(way_back)
        offset_m.append(network.length_m[way_back] - offset_m[0])
    there = SnappedPoints(np.array([link]), np.array([offset_m]), np.zeros((1, len(link))))
    return Trips(navigator, last.destinations._replace(snapped=there, under_way=np.ones(1, bool)), to, moment)


def _waypoints(served: Served, request: OsrmRequest, drives: list[Drive]) -> list[dict[str, Any]]:
    first = drives[0]
    ends = [(first.route.link[0], first.course.lon_lat[0], first.figures.from_off_road_m)]
    ends += [(drive.route.link[-1], drive.course.lon_lat[-1], drive.figures.to_off_road_m) for drive in drives]
    name = served.loaded.streets.name
    return [waypoint(request, name(link), lon_lat.tolist(), off_road_m) for link, lon_lat, off_road_m in ends]
