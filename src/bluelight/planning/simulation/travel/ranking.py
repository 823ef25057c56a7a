"""Kernels: which vehicles would reach a call soonest, and which hospital is quickest from it."""

import math
from typing import cast

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.held import Held
from bluelight.kernels import brief_kernel, inner_kernel, kernel
from bluelight.planning.simulation.travel.drives import Trip, find_route, time_route
from bluelight.planning.simulation.travel.world import Pruning, delay_s

_UNDER_WAY = cast(bool, np.True_)  # numba would compile a callee once more for a literal


@brief_kernel
def rank(
    held: Held, estimator: Held | None, call: int, offered: Ints, count: int, now_s: float, minute: float, stamp: int
) -> tuple[list[int], list[float]]:
    """The `count` quickest vehicles and any others that were timed, in order, and their ETAs.

    Drives that were timed under the same `stamp` are not timed again.
    """
    world = held.value
    fleet, pruning = world.fleet, world.pruning
    away_m = _straight_m(world.x, world.y, fleet.place[offered], call)
    ranked = [(0.0, 0, 0.0) for _ in range(0)]  # ETA, vehicle, and the cost that another must be within to beat it
    allowance = np.inf
    while True:
        nearest = away_m.argmin()
        if away_m[nearest] == np.inf or _least_cost(pruning, away_m[nearest]) > allowance:
            return [vehicle for _, vehicle, _ in ranked], [eta_s for eta_s, _, _ in ranked]
        away_m[nearest] = np.inf
        vehicle = offered[nearest]
        place, kind = fleet.place[vehicle], fleet.kind[vehicle]
        waits_s = delay_s(fleet, vehicle, now_s)
        known = world.known[place, kind]
        limit = allowance - waits_s
        if known.stamp != stamp or (known.driving_s == np.inf and known.cost < limit):
            trip = Trip(place, call, now_s, minute, world.slots[kind], _UNDER_WAY)
            known.cost, known.driving_s, known.off_road_s = _try_drive(world.searches[kind], estimator, trip, limit)
            known.stamp = stamp
        if known.driving_s < np.inf:
            waits_s = waits_s if known.driving_s > 0 else 0.0
            to_beat = pruning.slack * known.cost + pruning.margin + waits_s + known.off_road_s
            entry = (waits_s + known.driving_s, vehicle, to_beat)
            position = len(ranked)
            while position and entry < ranked[position - 1]:
                position -= 1
            ranked.insert(position, entry)
            if len(ranked) >= count:
                allowance = ranked[count - 1][2]


@kernel
def _try_drive(held: Held, estimator: Held | None, trip: Trip, limit: float) -> tuple[float, float, float]:
    chooser, timer, guide, room, places = held.value
    if trip.origin == trip.destination:
        return 0.0, 0.0, 0.0
    cost, legs = find_route(chooser, guide, room, places, trip.origin, trip.destination, limit)
    if cost == np.inf:
        return limit, np.inf, 0.0
    timing = time_route(timer, estimator, places, legs, trip)
    return cost, timing.driving_s, timing.off_road_s


@brief_kernel
def quickest_hospital(held: Held, estimator: Held | None, scene: int, now_s: float, minute: float) -> int:
    """Its place, or -1 if no road leads to any."""
    world = held.value
    pruning = world.pruning
    away_m = _straight_m(world.x, world.y, world.hospitals, scene)
    quickest, least_s, allowance = -1, np.inf, np.inf
    for _ in range(len(away_m)):
        nearest = away_m.argmin()
        if _least_cost(pruning, away_m[nearest]) > allowance:
            break
        away_m[nearest] = np.inf
        trip = Trip(scene, world.hospitals[nearest], now_s, minute, world.slots[0], _UNDER_WAY)
        cost, driving_s, off_road_s = _try_drive(world.searches[0], estimator, trip, allowance)
        if driving_s < least_s:
            quickest, least_s = trip.destination, driving_s
            allowance = pruning.slack * cost + pruning.margin + off_road_s
    return quickest


@kernel
def _straight_m(x: Floats, y: Floats, places: Ints, other: int) -> Floats:
    away_m = np.empty(len(places))
    for row, place in enumerate(places):
        away_m[row] = math.sqrt((x[place] - x[other]) ** 2 + (y[place] - y[other]) ** 2)
    return away_m


@inner_kernel
def _least_cost(pruning: Pruning, straight_m: float) -> float:
    return pruning.cost_per_m * (straight_m - pruning.off_road_m)
