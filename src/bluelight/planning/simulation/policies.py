"""Dispatch policies. Your own is a subclass of `Policy` with a `choose` method."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from bluelight.arrays import Bools, Floats, Ints
from bluelight.planning.simulation.roads import Roads
from bluelight.planning.simulation.settings import SimulationSettings


@dataclass(slots=True)
class Call:
    number: int
    is_urgent: bool  # Category A
    time_s: float
    junction: int


class DeskView(Protocol):
    """What a policy may read and ask of the dispatch desk. Vehicles are numbers, and index the arrays by vehicle."""

    roads: Roads
    settings: SimulationSettings
    now_s: float
    standby_points: Ints  # junctions
    home: Ints  # by vehicle, like the rest
    junction: Ints  # the next one, if it is moving
    bound_for: Ints
    is_car: Bools
    is_free: Bools

    def straight_m(self, call: Call, vehicles: list[int]) -> Floats:
        """Each vehicle's distance from the call, in a straight line."""

    def quickest(self, call: Call, vehicles: list[int], *, count: int = 1) -> tuple[list[int], list[float]]:
        """About the `count` quickest of `vehicles`, in order, and their ETAs in seconds."""


class Policy:
    def start(self, desk: DeskView) -> None:
        """Called before each replication."""

    def choose(self, call: Call, vehicles: list[int], desk: DeskView) -> int | None:
        """The one of `vehicles`, which is never empty, to send; or None to hold the call and be asked again."""
        raise NotImplementedError

    def standby(self, vehicle: int, desk: DeskView) -> int:
        """The junction at which a vehicle with no job should wait."""
        return int(desk.home[vehicle])

    def redeploy(self, desk: DeskView) -> Iterable[tuple[int, int]]:
        """Asked every few minutes: idle vehicles to move, each with its junction."""
        return ()


class Nearest(Policy):
    """The nearest in a straight line."""

    def choose(self, call: Call, vehicles: list[int], desk: DeskView) -> int:
        return vehicles[int(desk.straight_m(call, vehicles).argmin())]


class Quickest(Policy):
    def choose(self, call: Call, vehicles: list[int], desk: DeskView) -> int:
        return desk.quickest(call, vehicles)[0][0]
