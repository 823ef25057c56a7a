"""CARD (Poulton and Roussos 2013): dispatch and standby moves by one weighted score of the fleet's state."""

from collections.abc import Iterator

import numpy as np
from pydantic import NonNegativeFloat

from bluelight.arrays import Bools, Floats, Ints
from bluelight.planning.simulation.policies import Call, Desk, Policy
from bluelight.planning.simulation.zones import CoverageMap
from bluelight.settings import Settings

_VEHICLES_WEIGHED = 3  # the quickest few
_LONGEST_HOLD_S = 900  # fixed weights could hold a call for ever
_LONGEST_MOVE_M = 5000
_LEAST_GAIN = 0.1  # of one vehicle's fair share of the demand; a smaller gain is not worth a move
_TIE_BREAK_PER_M = 1e-6  # of two moves that are as good, the shorter wins
_VEHICLES_PER_EXTRA_MOVE = 50  # a larger fleet may make more moves at each review


class CardWeights(Settings):
    """Of the five terms of Table 1. The paper gives no values: these are a start for tuning."""

    waiting_a: NonNegativeFloat = 100  # per call
    waiting_c: NonNegativeFloat = 30
    coverage: NonNegativeFloat = 2  # per vehicle's fair share of the demand, reached in time
    travel_a: NonNegativeFloat = 2  # per minute
    travel_c: NonNegativeFloat = 0.5


class Card(Policy):
    def __init__(self, zones: CoverageMap, weights: CardWeights | None = None) -> None:
        self.zones = zones
        self.weights = weights or CardWeights()

    def start(self, desk: Desk) -> None:
        self._points = np.unique(np.concatenate([desk.home, desk.standby_points]))
        self._reach_from_points = self.zones.reach_from(self._points).astype(np.float32)
        self._demand = self.zones.demand * len(desk.home)  # so that one vehicle's fair share is 1

    def choose(self, call: Call, vehicles: list[int], desk: Desk) -> int | None:
        """The vehicle that costs least to send, unless it costs less to keep the call waiting."""
        quickest = desk.quickest(call, vehicles, count=_VEHICLES_WEIGHED)
        costs = self._sending_costs(call, quickest.vehicles, np.array(quickest.eta_s), desk)
        waiting_cost = self.weights.waiting_a if call.is_urgent else self.weights.waiting_c
        is_overdue = desk.now_s - call.time_s > _LONGEST_HOLD_S
        if costs.min() < waiting_cost or is_overdue:
            return quickest.vehicles[int(costs.argmin())]
        return None

    def standby(self, vehicle: int, desk: Desk) -> int:
        """The point, within a short drive, from which it would cover most demand that no other vehicle does."""
        others_covering = self._covering(desk) - self.zones.reach_from(desk.bound_for[vehicle])
        away_m = desk.roads.straight_m(self._points, desk.junction[vehicle])
        is_near = away_m <= max(_LONGEST_MOVE_M, away_m.min())
        gains = np.where(is_near, self._gains(others_covering) - _TIE_BREAK_PER_M * away_m, -np.inf)
        if gains.max() > _LEAST_GAIN:
            return int(self._points[gains.argmax()])
        return int(desk.home[vehicle])

    def redeploy(self, desk: Desk) -> Iterator[tuple[int, int]]:
        """Move spare vehicles to the points that would cover most, while that pays."""
        for _ in range(1 + len(desk.home) // _VEHICLES_PER_EXTRA_MOVE):
            move = self._best_move(desk)
            if move is None:
                return
            yield move

    def _sending_costs(self, call: Call, vehicles: list[int], eta_s: Floats, desk: Desk) -> Floats:
        """A free vehicle leaves a gap in the cover, and a diverted one puts its own call back in the queue."""
        weights = self.weights
        per_minute = weights.travel_a if call.is_urgent else weights.travel_c
        travel_cost = per_minute * eta_s / 60
        covered_once = self._demand_in(self._covering(desk) == 1)
        cover_lost = self.zones.reach_from(desk.bound_for[vehicles]) @ covered_once
        if_free = travel_cost + weights.coverage * cover_lost
        if_diverted = travel_cost + weights.waiting_c
        return np.where(desk.is_free[vehicles], if_free, if_diverted)

    def _best_move(self, desk: Desk) -> tuple[int, int] | None:
        """The parked vehicle that is least missed, and the point that would cover most."""
        covering = self._covering(desk)
        gains = self._gains(covering)
        point = int(self._points[gains.argmax()])
        parked = np.flatnonzero(desk.is_free & (desk.junction == desk.bound_for))
        away_m = desk.roads.straight_m(desk.junction[parked], point)
        is_near = away_m <= _LONGEST_MOVE_M
        if not is_near.any():
            return None
        movable = parked[is_near]
        at_risk = self._demand_in((covering == 1) & (self.zones.reach_from(point) == 0))
        losses = self.zones.reach_from(desk.junction[movable]) @ at_risk
        if gains.max() - losses.min() <= _LEAST_GAIN:
            return None
        least_missed = (losses + _TIE_BREAK_PER_M * away_m[is_near]).argmin()
        return int(movable[least_missed]), point

    def _covering(self, desk: Desk) -> Ints:
        """By zone, how many free vehicles reach it from where they are bound."""
        return self.zones.reach_from(desk.bound_for[desk.is_free]).sum(axis=0, dtype=np.int16)

    def _gains(self, covering: Ints) -> Floats:
        """By point, the uncovered demand that a vehicle there would reach."""
        return self._reach_from_points @ self._demand_in(covering == 0)

    def _demand_in(self, zones: Bools) -> Floats:
        return np.where(zones, self._demand, 0)
