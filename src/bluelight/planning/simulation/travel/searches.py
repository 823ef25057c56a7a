"""Kernels: find and time a drive, and remember the routes that will be asked for again."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats
from bluelight.held import Held, hold
from bluelight.kernels import kernel
from bluelight.network.legs import Legs
from bluelight.planning.simulation.travel.drives import Chooser, Timer, Trip, find_route
from bluelight.planning.simulation.travel.guided_search import Guide, Room
from bluelight.planning.simulation.travel.places import PlaceArrays


class Route(NamedTuple):
    cost: float
    legs: Legs


class Search(NamedTuple):
    """For one slot. Routes are kept by their two places."""

    tools: Held  # a chooser, a guide, a room and the places
    timer: Timer
    places: PlaceArrays
    between_sites: dict[tuple[int, int], Route]
    recent: dict[tuple[int, int], Route]  # a vehicle is ranked and then sent, at one moment
    recent_s: Floats  # that moment


@kernel
def new_search(chooser: Chooser, timer: Timer, guide: Guide, room: Room, places: PlaceArrays) -> Held:
    tools = hold((chooser, guide, room, places))
    return hold(Search(tools, timer, places, _no_routes(), _no_routes(), np.full(1, np.nan)))


@kernel
def no_legs() -> Legs:
    return Legs(np.zeros(2, np.int64), np.zeros(0, np.int64), np.zeros(0), np.zeros(0))


@kernel
def _no_routes() -> dict[tuple[int, int], Route]:
    routes = {(0, 0): Route(0.0, no_legs())}  # numba learns the types from this
    routes.clear()
    return routes


@kernel
def route_of(search: Search, trip: Trip, limit: float) -> Route:
    """The cost is infinite if there is no route within the limit."""
    ends = (trip.origin, trip.destination)
    if search.recent_s[0] != trip.depart_s:
        search.recent_s[0] = trip.depart_s
        search.recent.clear()
    kept = search.between_sites if max(ends) < search.places.site_count else search.recent
    if ends in kept:
        return kept[ends]
    chooser, guide, room, places = search.tools.value
    cost, legs = find_route(chooser, guide, room, places, trip.origin, trip.destination, limit)
    if cost < np.inf:
        kept[ends] = Route(cost, legs)
    return Route(cost, legs)
