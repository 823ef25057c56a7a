"""Ask a model each kind of question before anyone else can. That compiles and builds all that answers need, and shows
up a model that loads but cannot answer.
"""

import math
from contextlib import suppress

import numpy as np

from bluelight.errors import RunError
from bluelight.network.road_kinds import STREET
from bluelight.service import dispatch, planning
from bluelight.service.bodies import IsochroneBody, Place, RankBody, TripBody, Vehicle
from bluelight.service.map.endpoints import compare_trips
from bluelight.service.osrm.endpoints import SERVICES
from bluelight.service.osrm.urls import parse_request
from bluelight.service.replies import Refusal
from bluelight.service.served import Served

_DETAILED = "steps=true&annotations=true"
_OSRM_OPTIONS = {"route": f"{_DETAILED}&alternatives=true&bearings=0,90;", "table": "", "match": _DETAILED}


def rehearse(served: Served) -> None:
    served.loaded.tiles.tile(0, 0, 0)
    _ = served.loaded.matcher
    _require_a_time(served)
    with suppress(Refusal):  # the places may have been closed
        start, end = _two_places(served)
        both = f"{start.lon:.7f},{start.lat:.7f};{end.lon:.7f},{end.lat:.7f}"
        for service, options in (*_OSRM_OPTIONS.items(), ("nearest", ""), ("route", "")):
            coordinates = both.partition(";")[0] if service == "nearest" else both
            with suppress(Refusal):
                SERVICES[service](served, parse_request(service, "driving", coordinates, options))
        dispatch.rank(served, RankBody(incident=end, vehicles=[Vehicle(id="1", lat=start.lat, lon=start.lon)]))
        compare_trips(served, TripBody(origin=start, destination=end))
        planning.isochrone(served, IsochroneBody(lat=start.lat, lon=start.lon, minutes=[0.5]))


def _require_a_time(served: Served) -> None:
    start, end = _two_places(served)
    trip = served.warm.trip((start.lat, start.lon), (end.lat, end.lon))
    if trip.status == "ok" and not 0 <= trip.eta_s < math.inf:
        raise RunError("the model times a route at no number of seconds. Train it again.")


def _two_places(served: Served) -> tuple[Place, Place]:
    """The ends of an open street."""
    network, navigator = served.model.network, served.warm.navigator
    score = np.where(navigator.starts.links & navigator.finishes.links, 2, 0)
    if network.knows_road_kinds:
        score += np.where(network.point_kind[network.first_point[:-1]] == STREET, 1, 0)
    link = score.argmax()
    lat, lon = network.point_degrees
    first, last = network.first_point[link], network.first_point[link + 1] - 1
    return Place(lat=lat[first], lon=lon[first]), Place(lat=lat[last], lon=lon[last])
