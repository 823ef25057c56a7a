"""Which vehicles would reach a call soonest, and by what routes."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Ints
from bluelight.planning.simulation.roads import SimplifiedRoads
from bluelight.planning.simulation.state.clock import Clock
from bluelight.planning.simulation.state.incidents import Call
from bluelight.planning.simulation.state.vehicles import Vehicles

_SEARCH_SLACK = 1.3  # routes are chosen by one cost and timed by another, so look a little past the first vehicle


class Ranking(NamedTuple):
    """The quickest first."""

    vehicles: list[int]
    eta_s: list[float]


class EtaSearch:
    """Searches outwards from a call. It remembers the last search, so that sending a vehicle seldom needs another."""

    def __init__(self, roads: SimplifiedRoads, vehicles: Vehicles, clock: Clock) -> None:
        self._roads = roads
        self._vehicles = vehicles
        self._clock = clock
        self._last_goal: int | None = None
        self._last_reached: set[int] = set()  # junctions

    def quickest(self, call: Call, vehicles: list[int], *, count: int) -> Ranking:
        starts = self._vehicles.junction.take(vehicles)
        distinct_starts = len(set(starts.tolist()))
        slack = _SEARCH_SLACK if count == 1 else 1.0
        reached = self._roads.search_from(call.junction, starts, count=min(count, distinct_starts), slack=slack)
        self._last_goal = call.junction
        self._last_reached = set(starts[reached].tolist())
        found = compress(vehicles, reached.tolist())
        ranked = sorted((self._eta_s(vehicle), vehicle) for vehicle in found)
        return Ranking(vehicles=[vehicle for _, vehicle in ranked], eta_s=[eta_s for eta_s, _ in ranked])

    def toward(self, call: Call, vehicle: int) -> Ints:
        """Routes to the call, one of which is this vehicle's."""
        start = int(self._vehicles.junction[vehicle])
        if call.junction != self._last_goal or start not in self._last_reached:
            self._roads.search_from(call.junction, np.array([start]), count=1)
        return self._roads.search.toward

    def forget(self) -> None:
        """For when another search may have overwritten the routes of the last one."""
        self._last_goal = None

    def _eta_s(self, vehicle: int) -> float:
        delay_s = self._vehicles.can_leave_s(vehicle, with_turnout=True) - self._clock.now_s
        return delay_s + self._vehicles.driving_s(vehicle, self._roads.search.toward)
