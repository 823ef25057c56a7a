"""Which kind of road a point is on. An address belongs to its street, though a tunnel or a motorway may be nearer."""

import math
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import inner_kernel, kernel, runtime_int
from bluelight.network.geometry import Shapes
from bluelight.network.index import DISTANCE, EAST, FOUND_COLUMNS, NORTH, Nearby, SegmentIndex, Wanted, find_nearby
from bluelight.network.road_kinds import ANY_KIND, BRIDGE, MOTORWAY, STREET, TUNNEL, UNSTATED
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import (
    MAX_ROADS,
    Candidates,
    Request,
    SnappedPoints,
    Usable,
    UsableRoads,
    find_candidates,
    keep_facing,
)

_CARRIAGEWAY_M = 8.0  # from a motorway's line to its edge
_CLEARLY_NEARER = 4.0  # as a factor, since far more calls are to addresses than to carriageways
_TIE_M = 1.0
_POSITION_ERROR_M = 30.0
_NO_ADDRESS_M = 100.0  # a point this far from every street is unlikely to be an address
_ALIGNED = math.cos(math.radians(45))
_MAX_ROADS = runtime_int(MAX_ROADS)
_STREETS = runtime_int(STREET)


class Places(NamedTuple):
    x: Floats
    y: Floats
    heading_deg: Floats  # NaN for all but a vehicle under way
    stated_kinds: Ints  # UNSTATED where the position must tell

    @classmethod
    def at_rest(cls, x: Floats, y: Floats) -> "Places":
        return cls(x, y, np.full(len(x), np.nan), np.full(len(x), UNSTATED))


class StopFinder(NamedTuple):
    roads: UsableRoads
    shapes: Shapes
    within_m: float
    slack_m: float


def snap_stops(
    network: RoadNetwork, places: Places, *, usable: Usable, within_m: float, slack_m: float
) -> SnappedPoints:
    """Where trips from or to the places may start or end."""
    places = Places(
        x=np.array(places.x, dtype=float),
        y=np.array(places.y, dtype=float),
        heading_deg=np.array(places.heading_deg, dtype=float),
        stated_kinds=np.array(places.stated_kinds, dtype=np.int64),
    )
    return SnappedPoints(*find_stops(stop_finder(network, usable, within_m=within_m, slack_m=slack_m), places))


def stop_finder(network: RoadNetwork, usable: Usable, *, within_m: float, slack_m: float) -> StopFinder:
    roads = UsableRoads(network.index, usable, network.reverse, network.length_m)
    return StopFinder(roads, network.shapes, float(within_m), float(slack_m))


@kernel
def find_stops(finder: StopFinder, places: Places) -> Candidates:
    request = _request(finder.roads.segments, finder.roads.usable.roads, places, finder.within_m, finder.slack_m)
    candidates = find_candidates(finder.roads, request, finder.within_m, _MAX_ROADS)
    keep_facing(finder.shapes, candidates, places.heading_deg)
    return candidates


@kernel
def _request(index: SegmentIndex, allowed: Bools, places: Places, within_m: float, slack_m: float) -> Request:
    request = Request(places.x, places.y, places.stated_kinds.copy(), np.full(len(places.x), slack_m))
    room = Nearby(np.zeros(1, np.int64), np.zeros((1, FOUND_COLUMNS)))
    for row, heading_deg in enumerate(places.heading_deg):
        if request.kinds[row] == UNSTATED:
            request.kinds[row] = _kinds_at(index, allowed, places.x[row], places.y[row], heading_deg, within_m, room)
        # There is no crossing to the other carriageway. A heading tells the two apart, or else the position must.
        if not request.kinds[row] & STREET and math.isnan(heading_deg):
            request.slack_m[row] = 0.0
    return request


@inner_kernel
def _kinds_at(
    index: SegmentIndex, allowed: Bools, x: float, y: float, heading_deg: float, within_m: float, room: Nearby
) -> int:
    """The kinds of road on which a trip may start or end at this point."""
    street_m = _nearest_m(index, Wanted(allowed, _STREETS), x, y, within_m, room)
    kinds = STREET
    nearest_m = street_m - _TIE_M
    for kind in (MOTORWAY, BRIDGE, TUNNEL):
        distance_m = _nearest_m(index, Wanted(allowed, kind), x, y, min(_POSITION_ERROR_M, within_m), room)
        if distance_m < nearest_m and (_drives_along(heading_deg, room.found) or _is_on(kind, distance_m, street_m)):
            kinds = kind
            nearest_m = distance_m
    if kinds == BRIDGE:
        return BRIDGE | STREET  # most bridges are a few metres of an ordinary street
    if kinds == STREET and math.isinf(street_m):
        return ANY_KIND & ~TUNNEL  # a crew can walk from a hard shoulder, but not from a tunnel
    return kinds


@inner_kernel
def _nearest_m(index: SegmentIndex, wanted: Wanted, x: float, y: float, within_m: float, room: Nearby) -> float:
    count = find_nearby(index, wanted, x, y, within_m, 0.0, room.links, room.found)
    return room.found[0, DISTANCE] if count else math.inf


@inner_kernel
def _drives_along(heading_deg: float, found: Floats) -> bool:
    heading = math.radians(heading_deg)
    return abs(found[0, EAST] * math.sin(heading) + found[0, NORTH] * math.cos(heading)) > _ALIGNED


@inner_kernel
def _is_on(kind: int, distance_m: float, street_m: float) -> bool:
    """Houses stand right above a tunnel, so nearness to one says nothing while there is a street."""
    if street_m > _NO_ADDRESS_M:
        return True
    return kind != TUNNEL and distance_m <= _CARRIAGEWAY_M and _CLEARLY_NEARER * distance_m < street_m
