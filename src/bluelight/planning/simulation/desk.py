"""What a policy may read and ask."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.planning.simulation.roads import SimplifiedRoads
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.state.clock import Clock
from bluelight.planning.simulation.state.incidents import Call
from bluelight.planning.simulation.state.vehicles import Vehicles


class Ranking(NamedTuple):
    """The quickest first."""

    vehicles: list[int]
    eta_s: list[float]


class Desk:
    """The dispatch desk's view of one replication. Users' policies rely on every name here that has no underscore.

    Vehicles are numbers, and a place is known by the nearer junction on its road. The arrays by vehicle are live, and
    a policy must not change them.
    """

    def __init__(
        self,
        *,
        make_roads: Callable[[], SimplifiedRoads],
        settings: SimulationSettings,
        standby_points: Ints,
        vehicles: Vehicles,
        clock: Clock,
    ) -> None:
        self.settings = settings
        self.standby_points = standby_points
        self.home = vehicles.home
        self.junction = vehicles.junction  # the next one, if it is moving
        self.bound_for = vehicles.bound_for
        self.is_car = vehicles.is_car
        self.is_free = vehicles.is_free
        self._clock = clock
        self._drives = vehicles.drives
        self._make_roads = make_roads
        self._roads: SimplifiedRoads | None = None
        self._last_ranked: tuple[Call, list[int]] | None = None

    @property
    def now_s(self) -> float:
        return self._clock.now_s

    @property
    def hour_of_week(self) -> int:
        """Local, from Monday's first hour. A public holiday counts as a Sunday."""
        return self._drives.hour_of_week

    @property
    def roads(self) -> SimplifiedRoads:
        """For a policy's own searches. They are slow to prepare, so that waits until a policy asks."""
        if self._roads is None:
            self._roads = self._make_roads()
            self._leave_routes_in_roads()
        return self._roads

    def straight_m(self, call: Call, vehicles: list[int] | Ints) -> Floats:
        """Each vehicle's distance from the call, in a straight line."""
        x, y = self._drives.places.arrays[:2]
        place = self._drives.fleet.place.take(vehicles)
        scene = self._drives.places.first_call + call.number
        return np.hypot(x[place] - x[scene], y[place] - y[scene])

    def quickest(self, call: Call, vehicles: list[int] | Ints, *, count: int = 1) -> Ranking:
        """At least the `count` quickest of `vehicles`, in order, and their ETAs in seconds.

        If none has a route, they all come back with an infinite ETA.
        """
        scene = self._drives.places.first_call + call.number
        ranked, eta_s = self._drives.rank(scene, np.asarray(vehicles, np.int64), count)
        if not ranked:
            return Ranking([int(vehicle) for vehicle in vehicles], [math.inf] * len(vehicles))
        self._last_ranked = (call, ranked)
        self._leave_routes_in_roads()
        return Ranking(ranked, eta_s)

    def _leave_routes_in_roads(self) -> None:
        """Policies may read the routes of the last ranking from `roads.search`."""
        if self._roads is not None and self._last_ranked is not None:
            call, ranked = self._last_ranked
            starts = np.unique(self.junction[ranked])
            self._roads.search_from(call.junction, starts, count=len(starts))
