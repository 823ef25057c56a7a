"""Dispatch policies. Your own is a subclass of `Policy` with a `choose` method."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bluelight.planning.simulation.engine import Desk


@dataclass(slots=True)
class Call:
    number: int
    is_urgent: bool  # Category A
    time_s: float
    junction: int


class Policy:
    def start(self, desk: "Desk") -> None:
        """Called before each replication."""

    def choose(self, call: Call, vehicles: list[int], desk: "Desk") -> int | None:
        """The one of `vehicles`, which is never empty, to send; or None to hold the call and be asked again."""
        raise NotImplementedError

    def standby(self, vehicle: int, desk: "Desk") -> int:
        """The junction at which a vehicle with no job should wait."""
        return int(desk.home[vehicle])

    def redeploy(self, desk: "Desk") -> Iterable[tuple[int, int]]:
        """Asked every few minutes: idle vehicles to move, each with its junction."""
        return ()


class Nearest(Policy):
    """The nearest in a straight line."""

    def choose(self, call: Call, vehicles: list[int], desk: "Desk") -> int:
        return vehicles[int(desk.straight_m(call, vehicles).argmin())]


class Quickest(Policy):
    def choose(self, call: Call, vehicles: list[int], desk: "Desk") -> int:
        return desk.quickest(call, vehicles)[0][0]
