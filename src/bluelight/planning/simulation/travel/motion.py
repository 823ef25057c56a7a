"""Kernels: send a vehicle on a drive, and follow it along the road."""

from typing import TypeAlias

import numpy as np
from numba.typed import List

from bluelight.arrays import Ints
from bluelight.held import Held, hold
from bluelight.kernels import brief_kernel, kernel
from bluelight.network.geometry import Shapes, position_at
from bluelight.planning.simulation.travel.drives import Trip, seconds_along, time_route
from bluelight.planning.simulation.travel.places import PlaceArrays
from bluelight.planning.simulation.travel.searches import no_legs, route_of
from bluelight.planning.simulation.travel.world import Drive, FleetArrays, Motion, delay_s

# A drive takes its predicted time, times the first of these, times the method's own p10 and p90 as ratios to its ETA,
# raised to the second and the third. It is a plain tuple, since numba is slow to check a named one.
Luck: TypeAlias = tuple[float, float, float]
_MOST_SCATTER = 10.0  # a very short drive has so wide a spread that its tail would last for hours


@kernel
def new_motion(fleet: FleetArrays, places: PlaceArrays, shapes: Shapes, link_to: Ints) -> Held:
    drives = List()
    for _ in range(len(fleet.place)):
        drives.append(Drive(no_legs(), np.zeros(0)))
    return hold(Motion(drives, fleet, places, shapes, link_to))


@brief_kernel
def set_off(
    held_world: Held,
    held_motion: Held,
    estimator: Held | None,
    vehicle: int,
    destination: int,
    now_s: float,
    minute: float,
    with_turnout: bool,
    luck: Luck,
) -> float:
    """Returns the time of arrival. If no road leads there, that is infinite, and nothing changes."""
    world = held_world.value
    fleet = world.fleet
    origin, kind = fleet.place[vehicle], fleet.kind[vehicle]
    if origin == destination:
        fleet.is_followed[vehicle] = False
        return now_s
    waits_s = delay_s(fleet, vehicle, now_s) if with_turnout else 0.0
    under_way = not with_turnout or fleet.is_followed[vehicle]
    trip = Trip(origin, destination, now_s, minute, world.slots[kind], under_way)
    search = world.searches[kind].value
    cost, legs = route_of(search, trip, np.inf)
    if cost == np.inf:
        return np.inf
    timing = time_route(search.timer, estimator, search.places, legs, trip)
    factor, p10_power, p90_power = luck
    scatter = timing.p10_ratio**p10_power * timing.p90_ratio**p90_power
    pace = factor * min(max(scatter, 1 / _MOST_SCATTER), _MOST_SCATTER)
    leaves_s = now_s + (pace * waits_s if timing.driving_s > 0 else 0.0)

    ends_s = seconds_along(search.timer, legs)
    stretch = pace * timing.driving_s / max(ends_s[-1], 1e-9)
    for leg in range(len(ends_s)):
        ends_s[leg] = leaves_s + stretch * ends_s[leg]
    held_motion.value.drives[vehicle] = Drive(legs, ends_s)
    fleet.leaves_s[vehicle] = leaves_s
    fleet.is_followed[vehicle] = True
    return leaves_s + pace * timing.driving_s


@brief_kernel
def advance(held: Held, now_s: float) -> None:
    """Bring every followed vehicle to where it now is."""
    drives, fleet, places, shapes, link_to = held.value
    for vehicle, is_followed in enumerate(fleet.is_followed):
        if not is_followed or now_s <= fleet.leaves_s[vehicle]:
            continue
        legs, ends_s = drives[vehicle]
        leg = 0
        while leg + 1 < len(ends_s) and ends_s[leg] < now_s:
            leg += 1
        began_s = ends_s[leg - 1] if leg else fleet.leaves_s[vehicle]
        share = min((now_s - began_s) / max(ends_s[leg] - began_s, 1e-9), 1.0)
        link = legs.link[leg]
        offset_m = legs.from_m[leg] + share * (legs.to_m[leg] - legs.from_m[leg])

        place = places.first_vehicle + vehicle
        places.leaving.link[place, 0] = link
        places.leaving.offset_m[place, 0] = offset_m
        places.x[place], places.y[place] = position_at(shapes, link, offset_m)
        fleet.place[vehicle] = place
        fleet.junction[vehicle] = link_to[link]
