"""Calls, the progress of each, and the queue of those that wait for a vehicle."""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bluelight.files.times import epoch_seconds
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.travel.motion import Luck

_QUEUE_WINDOW = 50  # how many of a tier's oldest calls a freed vehicle is offered
UNANSWERED_A, SECOND_FOR_A, CATEGORY_C = TIERS = range(3)


@dataclass(slots=True)
class Call:
    """What the desk is told."""

    number: int
    is_urgent: bool  # Category A
    time_s: float
    junction: int  # the nearer end of its road; -1 if it is off the roads

    @property
    def is_on_roads(self) -> bool:
        return self.junction >= 0


@dataclass(slots=True)
class Incident:
    """A call, with what it will need and how far it has got. A policy sees only the call."""

    call: Call
    place: int
    is_connected: bool  # by road, to any station
    vehicles_wanted: int
    conveyed: bool
    scene_s: float
    hospital_s: float
    luck: Luck
    sent: list[int] = field(default_factory=list)
    ambulance: int | None = None  # the one that may convey
    arrivals: int = 0
    first_vehicle: int = -1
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
        if not self.is_connected:
            return "not connected"
        return "served" if self.finished else "unserved"

    def add_vehicle(self, vehicle: int, *, is_car: bool, now_s: float) -> None:
        self.sent.append(vehicle)
        if self.ambulance is None and not is_car:
            self.ambulance = vehicle
        if math.isnan(self.first_sent_s):
            self.first_sent_s = now_s

    def lose_vehicle(self, vehicle: int) -> None:
        self.sent.remove(vehicle)
        if self.ambulance == vehicle:
            self.ambulance = None

    def count_arrival(self, vehicle: int, now_s: float) -> None:
        if self.arrivals == 0:
            self.first_arrival_s = now_s
            self.first_vehicle = vehicle
        self.arrivals += 1


class CallQueue:
    """The incidents that want another vehicle, in tiers of priority."""

    def __init__(self) -> None:
        self._tiers: list[dict[int, Incident]] = [{} for _ in TIERS]  # by the call's number

    def __bool__(self) -> bool:
        return any(self._tiers)

    def refile(self, incident: Incident) -> None:
        """Put it in the tier that suits what it now lacks, if any."""
        number = incident.call.number
        for tier in self._tiers:
            tier.pop(number, None)
        if incident.finished or len(incident.sent) >= incident.vehicles_wanted:
            return
        if not incident.call.is_urgent:
            self._tiers[CATEGORY_C][number] = incident
        else:
            self._tiers[SECOND_FOR_A if incident.sent else UNANSWERED_A][number] = incident

    def oldest(self, tier: int) -> list[Incident]:
        waiting = self._tiers[tier]
        if len(waiting) < 2:
            return list(waiting.values())
        return [waiting[number] for number in heapq.nsmallest(_QUEUE_WINDOW, waiting)]


def list_incidents(calls: pd.DataFrame, settings: SimulationSettings) -> list[Incident]:
    """`calls` are as `draw_luck` gives them, with a `place`, a `junction` and `is_connected`."""
    rows = calls.assign(time_s=epoch_seconds(calls.time), is_urgent=calls.category == "A")
    rows["vehicles_wanted"] = np.where(rows.is_urgent, settings.vehicles_to_a, 1)

    def columns(*names: str) -> list[list[object]]:
        return [rows[name].tolist() for name in names]

    told = map(Call, range(len(rows)), *columns("is_urgent", "time_s", "junction"))
    luck = zip(*columns("pace", "p10_power", "p90_power"), strict=True)
    needs = columns("place", "is_connected", "vehicles_wanted", "conveyed", "scene_s", "hospital_s")
    return list(map(Incident, told, *needs, luck))


def outcome_table(
    calls: pd.DataFrame, incidents: list[Incident], stations: pd.Series, settings: SimulationSettings
) -> pd.DataFrame:
    """The calls, with what became of each. `stations` is by vehicle."""
    called_s = np.array([incident.call.time_s for incident in incidents])
    first_sent_s = np.array([incident.first_sent_s for incident in incidents])
    first_arrival_s = np.array([incident.first_arrival_s for incident in incidents])
    return calls[["time", "lat", "lon", "category", "conveyed"]].assign(
        outcome=[incident.outcome for incident in incidents],
        vehicles=[incident.arrivals for incident in incidents],
        wait_s=first_sent_s - called_s - settings.call_handling_s,
        response_s=first_arrival_s - called_s,
        station=stations.reindex([incident.first_vehicle for incident in incidents]).array,
    )
