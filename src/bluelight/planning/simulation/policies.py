"""Dispatch policies. Your own is a subclass of `Policy` with a `choose` method."""

from collections.abc import Iterable

from bluelight.planning.simulation.desk import Desk
from bluelight.planning.simulation.state.incidents import Call

__all__ = ["Call", "Desk", "Nearest", "Policy", "Quickest"]


class Policy:
    def start(self, desk: Desk) -> None:
        """Called before each replication."""

    def choose(self, call: Call, vehicles: list[int], desk: Desk) -> int | None:
        """The one of `vehicles`, which is never empty, to send; or None to hold the call and be asked again."""
        raise NotImplementedError

    def standby(self, vehicle: int, desk: Desk) -> int:
        """The junction at which a vehicle with no call should wait."""
        return int(desk.home[vehicle])

    def redeploy(self, desk: Desk) -> Iterable[tuple[int, int]]:
        """Asked every few minutes: idle vehicles to move, each with its junction."""
        return ()


class Nearest(Policy):
    """The nearest in a straight line."""

    def choose(self, call: Call, vehicles: list[int], desk: Desk) -> int:
        return vehicles[int(desk.straight_m(call, vehicles).argmin())]


class Quickest(Policy):
    """The one with the least ETA."""

    def choose(self, call: Call, vehicles: list[int], desk: Desk) -> int:
        return desk.quickest(call, vehicles).vehicles[0]
