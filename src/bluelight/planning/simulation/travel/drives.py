"""Kernels: the route between two places, and the time that it takes."""

import math
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats
from bluelight.held import Held
from bluelight.kernels import ZERO, kernel
from bluelight.models.best.features import Asked
from bluelight.models.best.one_estimate import estimate_one
from bluelight.network.legs import Legs
from bluelight.network.snapping import Candidates
from bluelight.planning.simulation.travel.guided_search import Goal, Guide, Room, Way, search, trace
from bluelight.planning.simulation.travel.places import PlaceArrays
from bluelight.routing.assembly import CostedRoads, assemble_legs, direct_route
from bluelight.routing.graph import Pairs, new_batch
from bluelight.routing.seeds import Seeder, make_seeds
from bluelight.units import HOURS_PER_WEEK


class Chooser(NamedTuple):
    """For one choice of route."""

    forwards: Way
    backwards: Way
    leaving: Seeder
    arriving: Seeder
    roads: CostedRoads


class Timer(NamedTuple):
    """For one slot. `best` has an estimator, and uses `link_s` only to tell how far a vehicle has got."""

    link_s: Floats
    length_m: Floats
    slope: float
    intercept_s: float
    most_correction: float
    off_road_mps: float
    free_m: float


class Trip(NamedTuple):
    origin: int
    destination: int
    depart_s: float
    minute: float
    slot: int
    under_way: bool


class Timing(NamedTuple):
    driving_s: float  # with no turnout
    off_road_s: float  # a part of that
    p10_ratio: float  # to the ETA; 1 if the method has no distribution
    p90_ratio: float


@kernel
def find_route(
    chooser: Chooser, guide: Guide, room: Room, places: PlaceArrays, origin: int, destination: int, limit: float
) -> tuple[float, Legs]:
    """The cost is infinite if there is no route within the limit."""
    start, end = _row(places.leaving, origin), _row(places.arriving, destination)
    direct_cost, _, _ = direct_route(chooser.roads, start, end, ZERO, ZERO)
    batch = new_batch(make_seeds(chooser.leaving, start), make_seeds(chooser.arriving, end), ZERO + 1)
    sources, targets, paths = batch
    # Landmarks guide a search best towards themselves.
    if destination < places.site_count:
        way, roots, aim, goal_seeds = chooser.forwards, sources, destination, targets
    else:
        way, roots, aim, goal_seeds = chooser.backwards, targets, origin, sources
    goal = Goal(goal_seeds, aim if aim < places.site_count else -1, places.x[aim], places.y[aim])
    cost, seed = search(way, guide, room, roots, goal, min(limit, direct_cost))
    if seed >= 0:
        paths.cost[0] = cost
        paths.arc_count[0], root = trace(way, room, goal_seeds.vertex[seed])
        paths.source[0], paths.target[0] = (root, seed) if way.sign > 0 else (seed, root)
    row = np.zeros(1, np.int64)
    legs = assemble_legs(chooser.roads, start, end, Pairs(row, row, bool(ZERO)), batch, room.heap[: paths.arc_count[0]])
    cost = min(cost, direct_cost)
    return (cost if cost <= limit else np.inf), legs


@kernel
def _row(candidates: Candidates, row: int) -> Candidates:
    link, offset_m, distance_m = candidates
    return Candidates(link[row : row + 1], offset_m[row : row + 1], distance_m[row : row + 1])


@kernel
def seconds_along(timer: Timer, legs: Legs) -> Floats:
    """To the end of each leg, before any correction."""
    seconds = np.empty(len(legs.link))
    so_far_s = 0.0
    for leg, link in enumerate(legs.link):
        so_far_s += timer.link_s[link] * (legs.to_m[leg] - legs.from_m[leg]) / timer.length_m[link]
        seconds[leg] = so_far_s
    return seconds


@kernel
def time_route(
    timer: Timer, estimator: Held | None, places: PlaceArrays, legs: Legs, trip: Trip, plain_s: float
) -> Timing:
    """What `Method.estimate` gives. `plain_s` is the last of `seconds_along`."""
    from_x, from_y = places.x[trip.origin], places.y[trip.origin]
    to_x, to_y = places.x[trip.destination], places.y[trip.destination]
    if estimator is not None:
        ends = np.array([from_x]), np.array([from_y]), np.array([to_x]), np.array([to_y])
        asked = Asked(*ends, np.array([trip.depart_s]), np.array([trip.minute]), np.array([trip.slot]))
        eta_s, p10_s, p90_s, standing_s, _, _ = estimate_one(estimator.value, legs, asked, trip.under_way)
        if eta_s == 0:
            return Timing(0.0, 0.0, 1.0, 1.0)
        turnout_s = 0.0 if trip.under_way else estimator.value.turnout_s[trip.slot // HOURS_PER_WEEK]
        return Timing(eta_s - turnout_s, standing_s - turnout_s, p10_s / eta_s, p90_s / eta_s)

    corrected_s = timer.slope * plain_s + timer.intercept_s
    on_roads_s = min(max(corrected_s, plain_s / timer.most_correction), plain_s * timer.most_correction)
    beyond_m = max(places.leaving.distance_m[trip.origin, 0] - timer.free_m, 0.0)
    beyond_m += max(places.arriving.distance_m[trip.destination, 0] - timer.free_m, 0.0)
    off_road_s = min(beyond_m, math.hypot(to_x - from_x, to_y - from_y)) / timer.off_road_mps
    return Timing(on_roads_s + off_road_s, off_road_s, 1.0, 1.0)
