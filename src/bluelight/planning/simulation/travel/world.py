"""All that the kernels know of one replication."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, Records
from bluelight.held import Held
from bluelight.kernels import inner_kernel
from bluelight.network.geometry import Shapes
from bluelight.network.legs import Legs
from bluelight.planning.simulation.travel.bounds import Bounder
from bluelight.planning.simulation.travel.places import PlaceArrays

# What is known of the drive from one place to the call in hand. If `driving_s` is infinite, it costs over `cost`.
KNOWN_DRIVE = np.dtype([("stamp", "i8"), ("cost", "f8"), ("driving_s", "f8"), ("off_road_s", "f8")])


class Drive(NamedTuple):
    legs: Legs
    ends_s: Floats  # when it reaches the end of each leg


class FleetArrays(NamedTuple):
    """By vehicle."""

    place: Ints  # its own row, if it is moving
    junction: Ints
    kind: Ints  # 1 for a car, if the model times cars apart
    turnout_s: Floats
    leaves_s: Floats  # when its drive begins to move
    is_followed: Bools  # whether it is on a drive that a new order may cut short


class Pruning(NamedTuple):
    """A vehicle is not timed if its route must cost over `slack` times the quickest one's, plus the `margin`."""

    cost_per_m: float  # of the straight line
    off_road_m: float  # the most of that line that needs no driving
    slack: float
    margin: float


class World(NamedTuple):
    """It stands for as long as the hour's costs and times do. Its arrays outlast it."""

    searches: tuple[Held, Held]  # from `new_search`, for each kind of vehicle
    slots: tuple[int, int]
    x: Floats  # by place
    y: Floats
    fleet: FleetArrays
    known: Records  # by place and kind
    pruning: Pruning
    bounder: Bounder
    hospitals: Ints


class Motion(NamedTuple):
    drives: list[Drive]  # by vehicle
    fleet: FleetArrays
    places: PlaceArrays
    shapes: Shapes
    link_to: Ints


@inner_kernel
def delay_s(fleet: FleetArrays, vehicle: int, now_s: float) -> float:
    """Before it could set off to a call: a whole turnout if it is parked, and else what is left of one."""
    if fleet.is_followed[vehicle]:
        return max(fleet.leaves_s[vehicle] - now_s, 0.0)
    return fleet.turnout_s[vehicle]
