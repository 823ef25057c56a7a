"""Where each vehicle is, and how it moves."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bluelight.arrays import Bools, Ints
from bluelight.planning.simulation.state.activities import Activity, ActivityLog
from bluelight.planning.simulation.state.clock import Clock
from bluelight.planning.simulation.state.drives import Drives
from bluelight.planning.simulation.travel.motion import Luck

_ROADLESS_MPS = 5.0  # along the straight line


class Vehicles:
    """Vehicles are numbers, which index these arrays. Places are rows of the `PlaceTable`."""

    def __init__(self, is_car: Bools, drives: Drives, clock: Clock) -> None:
        count = len(is_car)
        self.drives = drives
        self.is_car = is_car
        self.place = drives.fleet.place
        self.home_place: list[int] = self.place.tolist()
        self.junction = drives.fleet.junction  # the next one, if it is moving
        self.home: Ints = self.junction.copy()
        self.bound_for = self.home.copy()
        self.is_free: Bools = np.zeros(count, dtype=bool)
        self.is_divertible: Bools = np.zeros(count, dtype=bool)
        self.arrives_s = [0.0] * count
        self.activities = ActivityLog(self.home, clock.now_s)
        self._clock = clock
        self._is_followed = drives.fleet.is_followed
        self._junction_of = drives.places.arrays.junction
        self._drives_begun = [0] * count

    def __len__(self) -> int:
        return len(self.home)

    def begin(self, vehicle: int, activity: Activity) -> None:
        self.activities.begin(vehicle, activity, self._clock.now_s, self.junction.item(vehicle))

    def drive(
        self, vehicle: int, activity: Activity, place: int, luck: Luck, then: Callable[..., None], *arguments: Any
    ) -> bool:
        """Set off, in place of any drive that it is on, and call `then` on arrival. False if no road leads there."""
        arrives_s = self.drives.set_off(vehicle, place, with_turnout=activity == "to scene", luck=luck)
        if arrives_s == math.inf:
            return False
        self._depart(vehicle, activity, place, arrives_s, then, arguments)
        return True

    def cross(self, vehicle: int, activity: Activity, place: int, then: Callable[..., None], *arguments: Any) -> None:
        """Go where the road file shows no way."""
        x, y = self.drives.places.arrays[:2]
        here = self.place[vehicle]
        straight_m = math.hypot(x[place] - x[here], y[place] - y[here])
        self.stop_following(vehicle)
        self._depart(vehicle, activity, place, self._clock.now_s + straight_m / _ROADLESS_MPS, then, arguments)

    def stop_following(self, vehicle: int) -> None:
        """For a drive that nothing will cut short."""
        self._is_followed[vehicle] = False

    def _depart(
        self,
        vehicle: int,
        activity: Activity,
        place: int,
        arrives_s: float,
        then: Callable[..., None],
        arguments: tuple[Any, ...],
    ) -> None:
        self.begin(vehicle, activity)
        self.bound_for[vehicle] = self._junction_of[place]
        self.arrives_s[vehicle] = arrives_s
        self._drives_begun[vehicle] += 1
        self._clock.at(arrives_s, self._arrive, vehicle, self._drives_begun[vehicle], place, then, arguments)

    def _arrive(
        self, vehicle: int, drive_number: int, place: int, then: Callable[..., None], arguments: tuple[Any, ...]
    ) -> None:
        if drive_number != self._drives_begun[vehicle]:
            return  # a later drive cut this one short
        self._is_followed[vehicle] = False
        self.place[vehicle] = place
        self.junction[vehicle] = self._junction_of[place]
        then(vehicle, *arguments)
