"""Kernels: which vehicles would reach a call soonest, and which hospital is quickest from it."""

import math
from typing import cast

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.held import Held
from bluelight.kernels import brief_kernel, inner_kernel, kernel
from bluelight.planning.simulation.travel.bounds import least_cost
from bluelight.planning.simulation.travel.drives import Trip, time_route
from bluelight.planning.simulation.travel.searches import route_of
from bluelight.planning.simulation.travel.world import Pruning, delay_s

_UNDER_WAY = cast(bool, np.True_)  # numba would compile a callee once more for a literal
_NEAR_SITES = 3  # the landmarks that bound a moving vehicle's drive


@brief_kernel
def rank(
    held: Held, estimator: Held | None, call: int, offered: Ints, count: int, now_s: float, minute: float, stamp: int
) -> tuple[list[int], list[float]]:
    """The `count` quickest vehicles and any others that were timed, in order, and their ETAs.

    Drives that were timed under the same `stamp` are not timed again.
    """
    world = held.value
    fleet, pruning = world.fleet, world.pruning
    # Each vehicle's bound starts from the straight line, is raised by the landmarks, and only then earns a search.
    bound = _straight_costs(pruning, world.x, world.y, fleet.place[offered], call)
    is_raised = np.zeros(len(offered), np.bool_)
    near_sites = _nearest_sites(world.x, world.y, len(world.bounder.potential) // 2, call)
    ranked = [(0.0, 0, 0.0) for _ in range(0)]  # ETA, vehicle, and the cost that another must be within to beat it
    allowance = np.inf
    while True:
        next_best = _least_at(bound)
        if next_best < 0 or bound[next_best] > allowance:
            return [vehicle for _, vehicle, _ in ranked], [eta_s for eta_s, _, _ in ranked]
        vehicle = offered[next_best]
        place, kind = fleet.place[vehicle], fleet.kind[vehicle]
        waits_s = delay_s(fleet, vehicle, now_s)
        if not is_raised[next_best]:
            is_raised[next_best] = True
            least = max(bound[next_best], least_cost(world.bounder, place, call, near_sites))
            bound[next_best] = least + waits_s if least > 0 else 0.0  # a vehicle that is there already has no turnout
            continue
        limit = max(allowance - waits_s, 0.0)
        bound[next_best] = np.inf
        known = world.known[place, kind]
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
    search = held.value
    if trip.origin == trip.destination:
        return 0.0, 0.0, 0.0
    cost, legs = route_of(search, trip, limit)
    if cost == np.inf:
        return limit, np.inf, 0.0
    timing = time_route(search.timer, estimator, search.places, legs, trip)
    return cost, timing.driving_s, timing.off_road_s


@brief_kernel
def quickest_hospital(held: Held, estimator: Held | None, scene: int, now_s: float, minute: float) -> int:
    """Its place, or -1 if no road leads to any."""
    world = held.value
    pruning, hospitals = world.pruning, world.hospitals
    bound = _straight_costs(pruning, world.x, world.y, hospitals, scene)
    is_raised = np.zeros(len(hospitals), np.bool_)
    quickest, least_s, allowance = -1, np.inf, np.inf
    while True:
        next_best = _least_at(bound)
        if next_best < 0 or bound[next_best] > allowance:
            return quickest
        hospital = hospitals[next_best]
        if not is_raised[next_best]:
            is_raised[next_best] = True
            bound[next_best] = max(bound[next_best], least_cost(world.bounder, scene, hospital, hospitals))
            continue
        bound[next_best] = np.inf
        trip = Trip(scene, hospital, now_s, minute, world.slots[0], _UNDER_WAY)
        cost, driving_s, off_road_s = _try_drive(world.searches[0], estimator, trip, allowance)
        if driving_s < least_s:
            quickest, least_s = hospital, driving_s
            allowance = pruning.slack * cost + pruning.margin + off_road_s


@kernel
def _straight_costs(pruning: Pruning, x: Floats, y: Floats, places: Ints, other: int) -> Floats:
    costs = np.empty(len(places))
    for row, place in enumerate(places):
        straight_m = math.sqrt((x[place] - x[other]) ** 2 + (y[place] - y[other]) ** 2)
        costs[row] = pruning.cost_per_m * max(straight_m - pruning.off_road_m, 0.0)
    return costs


@kernel
def _nearest_sites(x: Floats, y: Floats, site_count: int, place: int) -> Ints:
    away_m2 = np.empty(site_count)
    for site in range(site_count):
        away_m2[site] = (x[site] - x[place]) ** 2 + (y[site] - y[place]) ** 2
    nearest = np.empty(min(_NEAR_SITES, site_count), np.int64)
    for row in range(len(nearest)):
        nearest[row] = _least_at(away_m2)
        away_m2[nearest[row]] = np.inf
    return nearest


@inner_kernel
def _least_at(values: Floats) -> int:
    """-1 if all are infinite."""
    position, least = -1, np.inf
    for row in range(len(values)):
        if values[row] < least:
            position, least = row, values[row]
    return position
