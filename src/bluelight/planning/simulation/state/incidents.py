"""Calls, the progress of each, and the queue of those that wait for a vehicle."""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bluelight.files.times import epoch_seconds
from bluelight.planning.simulation.settings import SimulationSettings

_QUEUE_WINDOW = 50  # how many of a category's oldest calls a freed vehicle is offered


@dataclass(slots=True)
class Call:
    """What the desk is told."""

    number: int
    is_urgent: bool  # Category A
    time_s: float
    junction: int  # -1 if it is off the roads

    @property
    def is_on_roads(self) -> bool:
        return self.junction >= 0


@dataclass(slots=True)
class Incident:
    """A call, with what it will need and how far it has got. A policy sees only the call."""

    call: Call
    vehicles_wanted: int
    conveyed: bool
    scene_s: float
    hospital_s: float
    pace: float  # multiplies its driving times
    sent: list[int] = field(default_factory=list)
    ambulance: int | None = None  # the one that may convey
    arrivals: int = 0
    first_sent_s: float = math.nan
    first_arrival_s: float = math.nan
    finished: bool = False

    @property
    def needs_ambulance_next(self) -> bool:
        """Cars do not convey, so the last vehicle must be an ambulance if no other was."""
        return self.ambulance is None and len(self.sent) + 1 == self.vehicles_wanted

    @property
    def outcome(self) -> str:
        if not self.call.is_on_roads:
            return "off the roads"
        return "served" if self.finished else "unserved"

    def add_vehicle(self, vehicle: int, *, is_car: bool, now_s: float) -> None:
        self.sent.append(vehicle)
        if self.ambulance is None and not is_car:
            self.ambulance = vehicle
        if math.isnan(self.first_sent_s):
            self.first_sent_s = now_s

    def lose_vehicles(self) -> None:
        self.sent = []
        self.ambulance = None

    def count_arrival(self, now_s: float) -> None:
        if self.arrivals == 0:
            self.first_arrival_s = now_s
        self.arrivals += 1


class CallQueue:
    """The incidents that want another vehicle."""

    def __init__(self) -> None:
        self._urgent: dict[int, Incident] = {}  # by the call's number
        self._others: dict[int, Incident] = {}

    def __len__(self) -> int:
        return len(self._urgent) + len(self._others)

    def add(self, incident: Incident) -> None:
        self._category_of(incident)[incident.call.number] = incident

    def discard(self, incident: Incident) -> None:
        self._category_of(incident).pop(incident.call.number, None)

    def by_priority(self) -> Iterator[Incident]:
        """Category A first, and the oldest first within each. The queue may change between one and the next."""
        for waiting in (self._urgent, self._others):
            for number in heapq.nsmallest(_QUEUE_WINDOW, waiting):
                yield waiting[number]

    def _category_of(self, incident: Incident) -> dict[int, Incident]:
        return self._urgent if incident.call.is_urgent else self._others


def list_incidents(calls: pd.DataFrame, settings: SimulationSettings) -> list[Incident]:
    """`calls` are as `draw_luck` gives them, with a `junction` each."""
    rows = calls[["junction", "category", "conveyed", "scene_s", "hospital_s", "pace"]]
    rows = rows.assign(time_s=epoch_seconds(calls.time))
    incidents = []
    for number, row in enumerate(rows.itertuples(index=False)):
        is_urgent = row.category == "A"
        incident = Incident(
            Call(number, is_urgent, row.time_s, row.junction),
            vehicles_wanted=settings.vehicles_to_a if is_urgent else 1,
            conveyed=row.conveyed,
            scene_s=row.scene_s,
            hospital_s=row.hospital_s,
            pace=row.pace,
        )
        incidents.append(incident)
    return incidents


def outcome_table(calls: pd.DataFrame, incidents: list[Incident], settings: SimulationSettings) -> pd.DataFrame:
    """The calls, with what became of each."""
    called_s = np.array([incident.call.time_s for incident in incidents])
    first_sent_s = np.array([incident.first_sent_s for incident in incidents])
    first_arrival_s = np.array([incident.first_arrival_s for incident in incidents])
    return calls[["time", "lat", "lon", "category", "conveyed"]].assign(
        outcome=[incident.outcome for incident in incidents],
        vehicles=[incident.arrivals for incident in incidents],
        wait_s=first_sent_s - called_s - settings.call_handling_s,
        response_s=first_arrival_s - called_s,
    )
