"""Dispatch policies. Your own is a subclass of `Policy` with a `choose` method."""

from collections.abc import Callable, Iterable
from typing import ClassVar, NamedTuple

from bluelight.arrays import Ints
from bluelight.planning.simulation.desk import Desk
from bluelight.planning.simulation.state.incidents import Call

__all__ = ["Call", "Desk", "JointPolicy", "Nearest", "Order", "Policy", "Quickest", "Waiting"]


class Policy:
    # Whether replications may run copies of it in other processes. A subclass does not inherit this.
    may_be_copied: ClassVar[bool] = False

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


class Waiting(NamedTuple):
    """The calls that want a vehicle, the oldest first."""

    unanswered_a: list[Call]
    second_for_a: list[Call]
    category_c: list[Call]
    offered: Callable[[Call], Ints]  # the vehicles that may be sent to one of them


class Order(NamedTuple):
    vehicle: int
    to: Call | int  # a call, or the junction at which to stand by


class JointPolicy(Policy):
    """One that weighs all the waiting calls and standby moves together. It is asked only for its `next_order`."""

    def next_order(self, waiting: Waiting, desk: Desk) -> Order | None:
        """Asked whenever anything changes, and again after each order, until it has none."""
        raise NotImplementedError


class Nearest(Policy):
    """The nearest in a straight line."""

    may_be_copied = True

    def choose(self, call: Call, vehicles: list[int], desk: Desk) -> int:
        return vehicles[int(desk.straight_m(call, vehicles).argmin())]


class Quickest(Policy):
    """The one with the least ETA."""

    may_be_copied = True

    def choose(self, call: Call, vehicles: list[int], desk: Desk) -> int:
        return desk.quickest(call, vehicles).vehicles[0]
