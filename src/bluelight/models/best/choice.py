"""The costs by which `best` chooses its routes."""

from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.models.best.periods import SLOT_OF_CHOICE_PERIOD, choice_period
from bluelight.models.best.turn_kinds import BACK, STRAIGHT, turn_shapes
from bluelight.network.roads import RoadNetwork
from bluelight.routing.costs import Costs

_COST_PER_SNAP_M = 5.0


@dataclass(frozen=True, eq=False)
class RouteCosts:
    link: Floats  # by period and link. A single row serves every hour
    turn: Floats
    start: Floats  # by link, like the next
    finish: Floats

    @classmethod
    def with_free_ends(cls, link: Floats, turn: Floats) -> "RouteCosts":
        return cls(link, turn, start=np.zeros(link.shape[1]), finish=np.zeros(link.shape[1]))


class RouteChoice:
    """The part of `best` that can route before any time is learned."""

    def __init__(self, costs: RouteCosts, snap_slack_m: float) -> None:
        self.costs = costs
        self.snap_slack_m = snap_slack_m

    def choice_slots(self, slot: Ints) -> Ints:
        return SLOT_OF_CHOICE_PERIOD[self._period(slot)]

    def choice(self, slot: int) -> Costs:
        period = self._period(np.array([slot]))[0]
        costs = self.costs
        return Costs(costs.link[period], costs.turn, _COST_PER_SNAP_M, start=costs.start, finish=costs.finish)

    def _period(self, slot: Ints) -> Ints:
        return choice_period(slot) if len(self.costs.link) > 1 else np.zeros_like(slot)


def usual_turn_costs(network: RoadNetwork) -> Floats:
    """In seconds, until data says otherwise."""
    shapes = turn_shapes(network)
    return np.select([shapes == STRAIGHT, shapes == BACK], [0.5, 20.0], 4.0)
