"""The route service."""

from itertools import pairwise
from typing import Any

import numpy as np

from bluelight.models.alternatives import distinct_routes
from bluelight.models.pairs import Moment, Stops, Trips
from bluelight.models.queries import Queries
from bluelight.models.warm import ONE_PAIR
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.service import limits
from bluelight.service.osrm.legs import Drive, describe_route
from bluelight.service.osrm.urls import OsrmRequest
from bluelight.service.osrm.waypoints import describe_waypoints, place, require_placed
from bluelight.service.replies import Refusal
from bluelight.service.served import Served


def route(served: Served, request: OsrmRequest) -> dict[str, Any]:
    if request.alternatives > limits.ALTERNATIVES:
        raise Refusal("TooBig", f"A route has up to {limits.ALTERNATIVES} alternatives.")
    stops = leg_ends(request)
    moment = served.moment(request.depart, request.vehicle_type)
    trips = [Trips(served.warm.navigator, _stop(served, request, 0), _stop(served, request, 1), moment)]
    routes = [_require_route(trips[0])]
    for row in range(2, len(request)):
        trips.append(_onward(served, request, trips[-1], routes[-1], _stop(served, request, row), moment))
        routes.append(_require_route(trips[-1]))

    queries = [each.queries(ONE_PAIR) for each in trips]
    drives = [timed(served, request, query, each) for query, each in zip(queries, routes, strict=True)]
    described = [describe_route(served, request, [Drive.join(drives[start:end]) for start, end in pairwise(stops)])]
    if request.alternatives and len(request) == 2:  # OSRM too finds them only between two coordinates
        ends = trips[0].origins.snapped, trips[0].destinations.snapped
        found, _ = distinct_routes(served.warm.navigator, ends, moment.slot, routes[0], request.alternatives + 1)
        others = [timed(served, request, queries[0], found[row : row + 1]) for row in range(1, len(found))]
        described += [describe_route(served, request, [other]) for other in others]
    if request.skip_waypoints:
        return {"routes": described}
    waypoints = _waypoints(served, request, trips, routes)
    return {"routes": described, "waypoints": [waypoints[row] for row in stops]}


def leg_ends(request: OsrmRequest) -> list[int]:
    """The coordinates at which legs begin and end."""
    ends = request.waypoints or list(range(len(request)))
    if ends[0] != 0 or ends[-1] != len(request) - 1 or any(later <= earlier for earlier, later in pairwise(ends)):
        raise Refusal("InvalidValue", "waypoints must rise from the first coordinate to the last.")
    return ends


def timed(served: Served, request: OsrmRequest, query: Queries, route: Routes) -> Drive:
    method = served.warm.method
    estimate = method.estimate(query, route)
    standing_s = 0.0
    if request.steps or request.annotations:
        turnout_s = served.model.added_turnout.of_queries_s(query, estimate.eta_s)
        standing_s = float((turnout_s + method.off_road.of_routes_s(served.model.network, query, route))[0])
    p10_s, p90_s = (float(estimate.quantile_s(probability)[0]) for probability in (0.1, 0.9))
    return Drive(route, float(estimate.eta_s[0]), p10_s, p90_s, standing_s, int(query.slot[0]))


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


def _waypoints(served: Served, request: OsrmRequest, trips: list[Trips], routes: list[Routes]) -> list[dict[str, Any]]:
    link = np.array([routes[0].link[0], *(each.link[-1] for each in routes)])
    offset_m = np.array([routes[0].from_m[0], *(each.to_m[-1] for each in routes)])
    stops = [trips[0].origins, *(each.destinations for each in trips)]
    poses = served.model.network.poses(link, offset_m)
    distance_m = np.hypot(poses.x - [stop.x[0] for stop in stops], poses.y - [stop.y[0] for stop in stops])
    return describe_waypoints(served, request, link, offset_m, distance_m)
