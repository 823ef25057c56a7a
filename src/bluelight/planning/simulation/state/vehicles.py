"""Where each vehicle is, and how it moves."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.planning.simulation.roads import SimplifiedRoads
from bluelight.planning.simulation.state.activities import Activity, ActivityLog
from bluelight.planning.simulation.state.clock import Clock
from bluelight.planning.simulation.state.slots import SlotTable


class _Drive(NamedTuple):
    junctions: Ints
    times_s: Floats  # at which it reaches each


class Vehicles:
    """Vehicles are numbers, which index these arrays. `toward` is a search's routes, as `SimplifiedRoads` gives it."""

    def __init__(self, table: pd.DataFrame, roads: SimplifiedRoads, clock: Clock, slots: SlotTable) -> None:
        count = len(table)
        self.home: Ints = table.junction.to_numpy()
        self.is_car: Bools = table.is_car.to_numpy()
        self.junction = self.home.copy()  # the next one, if it is moving
        self.bound_for = self.home.copy()
        self.is_free: Bools = np.zeros(count, dtype=bool)
        self.is_divertible: Bools = np.zeros(count, dtype=bool)
        self.activities = ActivityLog(self.home, clock.now_s)
        self._roads = roads
        self._clock = clock
        self._slots = slots
        self._turnout_s: list[float] = table.turnout_s.tolist()
        self._from_home_s: list[float] = (table.turnout_s + table.station_extra_s).clip(lower=0).tolist()
        self._at_junction_s = [0.0] * count  # when each reaches its `junction`
        self._drives_begun = [0] * count
        self._open_drives: dict[int, _Drive] = {}  # those that a new call may cut short

    def __len__(self) -> int:
        return len(self.home)

    def begin(self, vehicle: int, activity: Activity) -> None:
        self.activities.begin(vehicle, activity, self._clock.now_s, int(self.junction[vehicle]))

    def update_positions(self) -> None:
        """Bring moving vehicles to the next junction that they will reach."""
        now_s = self._clock.now_s
        for vehicle, drive in self._open_drives.items():
            if self._at_junction_s[vehicle] < now_s:
                step = min(int(drive.times_s.searchsorted(now_s)), len(drive.junctions) - 1)
                self.junction[vehicle] = drive.junctions[step]
                self._at_junction_s[vehicle] = float(drive.times_s[step])

    def can_leave_s(self, vehicle: int, *, with_turnout: bool) -> float:
        """When it could begin a new drive from its `junction`. A moving vehicle needs no turnout."""
        now_s = self._clock.now_s
        if vehicle in self._open_drives:
            return max(self._at_junction_s[vehicle], now_s)
        if not with_turnout:
            return now_s
        if self.junction[vehicle] == self.home[vehicle]:
            return now_s + self._from_home_s[vehicle]
        return now_s + self._turnout_s[vehicle]

    def driving_s(self, vehicle: int, toward: Ints) -> float:
        return self._roads.seconds(toward, int(self.junction[vehicle]), self._slot(vehicle))

    def drive(
        self,
        vehicle: int,
        activity: Activity,
        toward: Ints,
        *,
        leaves_s: float,
        on_arrival: Callable[[], None],
        pace: float = 1.0,
    ) -> None:
        """Set off, in place of any drive that it is on."""
        route = self._roads.route(toward, int(self.junction[vehicle]), self._slot(vehicle))
        times_s = leaves_s + pace * route.seconds
        self.begin(vehicle, activity)
        self._open_drives.pop(vehicle, None)
        if self.is_free[vehicle] or self.is_divertible[vehicle] or activity == "off":
            self._open_drives[vehicle] = _Drive(route.junctions.copy(), times_s)
        self.bound_for[vehicle] = route.junctions[-1]
        self._at_junction_s[vehicle] = leaves_s
        self._drives_begun[vehicle] += 1
        self._clock.at(float(times_s[-1]), self._arrive, vehicle, self._drives_begun[vehicle], on_arrival)

    def _arrive(self, vehicle: int, drive_number: int, on_arrival: Callable[[], None]) -> None:
        if drive_number != self._drives_begun[vehicle]:
            return  # a later drive cut this one short
        self._open_drives.pop(vehicle, None)
        self.junction[vehicle] = self.bound_for[vehicle]
        on_arrival()

    def _slot(self, vehicle: int) -> int:
        return self._slots.slot(vehicle, self._clock.now_s)
