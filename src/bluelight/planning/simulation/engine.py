"""The event loop. A vehicle's cycle is that of Poulton 2019, 3.6.1."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count as counter
from typing import Any

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.errors import InputError
from bluelight.files.times import epoch_seconds, from_epoch_seconds, hour_of_week
from bluelight.models.vehicles import vehicle_numbers
from bluelight.planning.simulation.policies import Call, Policy
from bluelight.planning.simulation.roads import Roads
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.progress import progress
from bluelight.units import HOURS_PER_WEEK

REVIEW_S = 300  # how often held calls and standby moves are looked at again
_OVERRUN_S = 2 * 86_400  # after the last call; what still waits then is unserved
_SEARCH_SLACK = 1.3  # routes are chosen by one cost and timed by another, so look a little past the first vehicle
_HOSPITALS_TRIED = 3
_QUEUE_WINDOW = 50  # the oldest calls, which a freed vehicle is offered
BUSY = ("to scene", "on scene", "to hospital", "at hospital")


@dataclass(slots=True)
class _Job:
    """A call's progress."""

    call: Call
    wanted: int
    conveyed: bool
    scene_s: float
    hospital_s: float
    pace: float
    sent: list[int] = field(default_factory=list)
    ambulance: int = -1  # the one that may convey
    arrivals: int = 0
    first_sent_s: float = np.nan
    first_arrival_s: float = np.nan
    finished: bool = False


class Desk:
    """The state of one replication. Policies see it as a `DeskView`."""

    def __init__(
        self,
        roads: Roads,
        vehicles: pd.DataFrame,
        hospitals: Ints,
        standby_points: Ints,
        calls: pd.DataFrame,
        policy: Policy,
        settings: SimulationSettings,
    ) -> None:
        self.roads, self.standby_points, self.settings = roads, standby_points, settings
        self.home, self.is_car = vehicles.junction.to_numpy(), vehicles.is_car.to_numpy()
        self.junction = self.home.copy()
        self.bound_for = self.home.copy()
        self.is_free: Bools = np.zeros(len(vehicles), dtype=bool)
        self._vehicles, self._hospitals, self._calls, self._policy = vehicles, hospitals, calls, policy
        self._turnout_s = vehicles.turnout_s.tolist()
        times_s = epoch_seconds(calls.time)
        self._start_s, self._last_call_s = times_s.min(), times_s.max() + settings.call_handling_s
        self.now_s = float(self._start_s)
        hours_s = (
            self._start_s // 3600 + np.arange((self._last_call_s + 2 * _OVERRUN_S - self._start_s) // 3600 + 2)
        ) * 3600
        self._hours = hour_of_week(hours_s, roads.model.timezone).tolist()
        kinds = pd.DataFrame({"vehicle_type": np.where(self.is_car, settings.car_type, settings.ambulance_type)})
        self._first_slot = (vehicle_numbers(kinds, roads.model.vehicles).clip(0) * HOURS_PER_WEEK).tolist()
        columns = (
            calls[name].tolist() for name in ("junction", "category", "conveyed", "scene_s", "hospital_s", "pace")
        )
        self._jobs = [
            _Job(
                Call(number, category == "A", time_s, junction), settings.vehicles_to_a if category == "A" else 1, *luck
            )
            for number, (time_s, junction, category, *luck) in enumerate(zip(times_s.tolist(), *columns, strict=True))
        ]
        self._events: list[tuple[float, int, Callable[..., None], tuple[Any, ...]]] = []
        self._order = counter()
        self._queues: tuple[dict[int, _Job], ...] = ({}, {})  # Category A, and the rest
        size = len(vehicles)
        self._job: list[_Job | None] = [None] * size
        self._paths: dict[int, tuple[Ints, Floats]] = {}  # of moving vehicles that can be given a new job
        self._ready_s = np.zeros(size)  # when each reaches `junction`
        self._on_shift, self._divertible, self._turn = (
            np.zeros(size, dtype=bool),
            np.zeros(size, dtype=bool),
            [0] * size,
        )
        self._doing = [("off", self.now_s, int(home)) for home in self.home]
        self._activities: list[tuple[int, str, float, float, int, int]] = []
        self._searched: tuple[int, set[int]] = (-1, set())

    # What a policy may ask.

    def straight_m(self, call: Call, vehicles: list[int]) -> Floats:
        return np.hypot(*(self.roads.xy[self.junction[vehicles]] - self.roads.xy[call.junction]).T)

    def quickest(self, call: Call, vehicles: list[int], *, count: int = 1) -> tuple[list[int], list[float]]:
        """About the `count` quickest of `vehicles`, in order, and their ETAs in seconds."""
        starts, roads = self.junction[vehicles], self.roads
        reached = roads.search_from(
            call.junction,
            starts,
            count=min(count, len(set(starts.tolist()))),
            slack=_SEARCH_SLACK if count == 1 else 1.0,
        )
        found = [vehicles[index] for index in np.flatnonzero(reached)]
        self._searched = (call.junction, {int(self.junction[vehicle]) for vehicle in found})
        ranked = sorted(
            (
                self._leaves_s(vehicle)
                - self.now_s
                + roads.seconds(roads.search.toward, int(self.junction[vehicle]), self._slot(vehicle)),
                vehicle,
            )
            for vehicle in found
        )
        return [vehicle for _, vehicle in ranked], [eta_s for eta_s, _ in ranked]

    # The loop.

    def run(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The calls with what became of them, and every vehicle's activities, end to end."""
        self._policy.start(self)
        self._plan_shifts()
        self._at(self.now_s + REVIEW_S, self._review)
        for job in progress("Simulating", self._jobs, unit=" calls"):
            self._run_until(job.call.time_s + self.settings.call_handling_s)
            if job.call.junction >= 0:
                self._queues[not job.call.is_urgent][job.call.number] = job
                self._serve(job)
        self._run_until(self._last_call_s + _OVERRUN_S)
        self._locate()
        for vehicle in range(len(self.home)):
            self._begin(vehicle, "off")
        return self._call_table(), pd.DataFrame(
            self._activities, columns=["vehicle", "activity", "start_s", "end_s", "from_junction", "to_junction"]
        )

    def _at(self, time_s: float, action: Callable[..., None], *arguments: Any) -> None:
        heapq.heappush(self._events, (time_s, next(self._order), action, arguments))

    def _run_until(self, time_s: float) -> None:
        while self._events and self._events[0][0] <= time_s:
            self.now_s, _, action, arguments = heapq.heappop(self._events)
            action(*arguments)
        self.now_s = time_s

    def _slot(self, vehicle: int) -> int:
        return self._first_slot[vehicle] + self._hours[int(self.now_s // 3600 - self._start_s // 3600)]

    def _begin(self, vehicle: int, activity: str) -> None:
        was, since_s, where = self._doing[vehicle]
        here = int(self.junction[vehicle])
        self._activities.append((vehicle, was, since_s, self.now_s, where, here))
        self._doing[vehicle] = (activity, self.now_s, here)

    def _locate(self) -> None:
        """Bring moving vehicles to the next junction that they will reach."""
        for vehicle, (nodes, times_s) in self._paths.items():
            if self._ready_s[vehicle] < self.now_s:
                step = min(int(times_s.searchsorted(self.now_s)), len(nodes) - 1)
                self.junction[vehicle], self._ready_s[vehicle] = nodes[step], times_s[step]

    def _leaves_s(self, vehicle: int) -> float:
        if vehicle in self._paths:
            return max(self._ready_s[vehicle], self.now_s)
        return self.now_s + self._turnout_s[vehicle]

    def _drive(
        self, vehicle: int, activity: str, toward: Ints, leaves_s: float, pace: float, on_arrival: Callable[[int], None]
    ) -> None:
        nodes, seconds = self.roads.route(toward, int(self.junction[vehicle]), self._slot(vehicle))
        times_s = leaves_s + pace * seconds
        self._begin(vehicle, activity)
        self._turn[vehicle] += 1  # voids the arrival of a drive that this one cuts short
        self._paths.pop(vehicle, None)
        if self.is_free[vehicle] or self._divertible[vehicle] or activity == "off":
            self._paths[vehicle] = (nodes.copy(), times_s)
        self.bound_for[vehicle], self._ready_s[vehicle] = nodes[-1], leaves_s
        self._at(float(times_s[-1]), self._arrive, vehicle, self._turn[vehicle], on_arrival)

    def _arrive(self, vehicle: int, turn: int, then: Callable[[int], None]) -> None:
        if turn == self._turn[vehicle]:
            self._paths.pop(vehicle, None)
            self.junction[vehicle] = self.bound_for[vehicle]
            then(vehicle)

    # Dispatch.

    def _serve(self, job: _Job) -> None:
        """Send vehicles until the call has enough, none can go, or the policy holds it."""
        call = job.call
        while len(job.sent) < job.wanted:
            # The last place is kept for an ambulance, since cars do not convey.
            fit = (
                ~self.is_car
                if job.ambulance < 0 and len(job.sent) + 1 == job.wanted
                else np.ones(len(self.home), dtype=bool)
            )
            free = np.flatnonzero(self.is_free & fit).tolist()
            divertible = np.flatnonzero(self._divertible & fit).tolist() if call.is_urgent and not job.sent else []
            if not free and not divertible:
                return
            self._locate()
            self._searched = (-1, set())
            offered = free + self._worth_diverting(call, free, divertible)
            vehicle = self._policy.choose(call, offered, self)
            if vehicle is None:
                return
            if vehicle not in offered:
                raise InputError(
                    f"{type(self._policy).__name__}.choose returned {vehicle!r}, which is not one of the "
                    "vehicles offered."
                )
            self._send(int(vehicle), job)
        del self._queues[not call.is_urgent][call.number]

    def _worth_diverting(self, call: Call, free: list[int], divertible: list[int]) -> list[int]:
        if not free or not divertible:
            return divertible
        if self.straight_m(call, divertible).min() > 1.5 * self.straight_m(call, free).min():
            return []  # saves a search
        vehicles, eta_s = self.quickest(call, free + divertible)
        free_s = min(
            (seconds for vehicle, seconds in zip(vehicles, eta_s, strict=True) if self.is_free[vehicle]), default=None
        )
        if self.is_free[vehicles[0]]:
            return []
        free_s = self.quickest(call, free)[1][0] if free_s is None else free_s
        saving_s = self.settings.divert_saving_s or 0
        return [
            vehicle
            for vehicle, seconds in zip(vehicles, eta_s, strict=True)
            if not self.is_free[vehicle] and seconds + saving_s <= free_s
        ]

    def _send(self, vehicle: int, job: _Job) -> None:
        dropped, start = self._job[vehicle], int(self.junction[vehicle])
        if self._searched[0] != job.call.junction or start not in self._searched[1]:
            self.roads.search_from(job.call.junction, np.array([start]), count=1)
        self._job[vehicle], self.is_free[vehicle] = job, False
        self._divertible[vehicle] = not job.call.is_urgent and self.settings.divert_saving_s is not None
        job.sent.append(vehicle)
        job.ambulance = vehicle if job.ambulance < 0 and not self.is_car[vehicle] else job.ambulance
        job.first_sent_s = min(self.now_s, job.first_sent_s)
        self._drive(vehicle, "to scene", self.roads.search.toward, self._leaves_s(vehicle), job.pace, self._reach_scene)
        if dropped:
            dropped.sent, dropped.ambulance = [], -1
            self._queues[1][dropped.call.number] = dropped
            self._at(self.now_s, self._serve_queues)

    def _serve_queues(self) -> None:
        """Category A first, and the oldest first within each."""
        for queue in self._queues:
            for number in heapq.nsmallest(_QUEUE_WINDOW, queue):
                if not self.is_free.any():
                    return
                self._serve(queue[number])

    def _review(self) -> None:
        self._serve_queues()
        self._locate()
        for vehicle, junction in self._policy.redeploy(self):
            if self.is_free[vehicle]:
                self._stand_by(vehicle, junction)
        if self.now_s < self._last_call_s or any(self._queues):
            self._at(self.now_s + REVIEW_S, self._review)

    # A vehicle's cycle.

    def _reach_scene(self, vehicle: int) -> None:
        job = self._job[vehicle]
        assert job is not None
        self._divertible[vehicle] = False
        self._begin(vehicle, "on scene")
        job.arrivals += 1
        job.first_arrival_s = min(self.now_s, job.first_arrival_s)
        # The scene's clock starts with the first arrival. An ambulance that comes late still has to load its patient.
        ends_s = max(job.first_arrival_s + job.scene_s, self.now_s + job.scene_s / 4 * (vehicle == job.ambulance))
        self._at(ends_s, self._leave_scene, vehicle, job)

    def _leave_scene(self, vehicle: int, job: _Job) -> None:
        if vehicle != job.ambulance:
            self._release(vehicle)
            return
        job.finished = True
        self._queues[not job.call.is_urgent].pop(job.call.number, None)  # a second vehicle is no longer of use
        if not job.conveyed:
            self._release(vehicle)
            return
        roads, here, slot = self.roads, job.call.junction, self._slot(vehicle)
        near = self._hospitals[
            np.hypot(*(roads.xy[self._hospitals] - roads.xy[here]).T).argsort()[:_HOSPITALS_TRIED]
        ].tolist()
        hospital = min(near, key=lambda junction: roads.seconds(roads.toward(junction), here, slot))
        self._drive(vehicle, "to hospital", roads.toward(hospital), self.now_s, job.pace, self._reach_hospital)

    def _reach_hospital(self, vehicle: int) -> None:
        job = self._job[vehicle]
        assert job is not None
        self._begin(vehicle, "at hospital")
        self._at(self.now_s + job.hospital_s, self._release, vehicle)

    def _release(self, vehicle: int) -> None:
        self._job[vehicle], self.is_free[vehicle] = None, self._on_shift[vehicle]
        self._begin(vehicle, "idle" if self.is_free[vehicle] else "off")
        if self.is_free[vehicle] and any(self._queues):
            self._serve_queues()
        if self._job[vehicle] is None:
            self._stand_by(
                vehicle, self._policy.standby(vehicle, self) if self.is_free[vehicle] else int(self.home[vehicle])
            )

    def _stand_by(self, vehicle: int, junction: int) -> None:
        moving, waiting = ("to standby", "idle") if self.is_free[vehicle] else ("off", "off")
        leaves_s = max(self._ready_s[vehicle], self.now_s) if vehicle in self._paths else self.now_s
        self._drive(
            vehicle, moving, self.roads.toward(junction), leaves_s, 1.0, lambda arrived: self._begin(arrived, waiting)
        )

    def _plan_shifts(self) -> None:
        zone, last_s = self.roads.model.timezone, self._last_call_s + _OVERRUN_S
        first, last = (
            from_epoch_seconds(np.array([self.now_s - 86_400, last_s])).tz_convert(zone).tz_localize(None).normalize()
        )
        for (start_h, hours), crew in self._vehicles.groupby(["shift_start_h", "shift_hours"]).groups.items():
            edges_s = [np.array([self.now_s]), np.array([np.inf])]
            if hours < 24:
                local = (pd.date_range(first, last) + pd.Timedelta(hours=hour) for hour in (start_h, start_h + hours))
                edges_s = [
                    epoch_seconds(
                        pd.Series(
                            times.tz_localize(
                                zone, ambiguous=np.ones(len(times), bool), nonexistent="shift_forward"
                            ).tz_convert("UTC")
                        )
                    )
                    for times in local
                ]
            for begins_s, ends_s in zip(*edges_s, strict=True):
                for vehicle in crew if ends_s > self.now_s else ():
                    self._at(max(float(begins_s), self.now_s), self._change_shift, vehicle, True)
                    self._at(float(ends_s), self._change_shift, vehicle, False)

    def _change_shift(self, vehicle: int, on: bool) -> None:
        """A crew finishes its job before it goes off."""
        self._on_shift[vehicle] = on
        if self._job[vehicle] is None:
            self._locate()
            self._release(vehicle)

    def _call_table(self) -> pd.DataFrame:
        jobs = self._jobs
        called_s = np.array([job.call.time_s for job in jobs])
        outcome = [
            "off the roads" if job.call.junction < 0 else "served" if job.finished else "unserved" for job in jobs
        ]
        return self._calls[["time", "lat", "lon", "category", "conveyed"]].assign(
            outcome=outcome,
            vehicles=[job.arrivals for job in jobs],
            wait_s=np.array([job.first_sent_s for job in jobs]) - called_s - self.settings.call_handling_s,
            response_s=np.array([job.first_arrival_s for job in jobs]) - called_s,
        )
