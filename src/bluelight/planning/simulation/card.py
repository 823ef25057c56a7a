"""CARD (Poulton and Roussos 2013): dispatch and standby moves by one weighted score of the fleet's state.

The score adds the waiting calls and the travel times of each category, and takes away the coverage. Of all the orders
that could be given, CARD gives the one that lowers the score most, until none would lower it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pydantic import NonNegativeFloat

from bluelight.arrays import Ints
from bluelight.held import Held, hold
from bluelight.planning.simulation.cover import Cover, best_move
from bluelight.planning.simulation.policies import Call, Desk, JointPolicy, Order, Waiting
from bluelight.planning.simulation.zones import CoverageMap
from bluelight.settings import Settings

_VEHICLES_WEIGHED = 3  # for each call, the quickest few
_CALLS_WEIGHED = 4  # of each category, those nearest to a vehicle
# The paper's score alone could keep a call waiting for ever.
_LONGEST_HOLD_S = 900
_LONGEST_OVERTAKEN_S = 3600
_ANY_VEHICLE = -1


class CardWeights(Settings):
    """Of the five terms of Table 1. The paper gives no values: these are a start for tuning."""

    waiting_a: NonNegativeFloat = 100  # per call
    waiting_c: NonNegativeFloat = 30
    coverage: NonNegativeFloat = 2  # per vehicle's fair share of the demand, reached in time
    travel_a: NonNegativeFloat = 2  # per minute
    travel_c: NonNegativeFloat = 0.5  # a standby move's minutes cost the same


class _Option(NamedTuple):
    gain: float  # by which the score would fall
    order: Order


class Card(JointPolicy):
    may_be_copied = True

    def __init__(self, zones: CoverageMap, weights: CardWeights | None = None) -> None:
        self.zones = zones
        self.weights = weights or CardWeights()

    def __reduce__(self) -> tuple[type["Card"], tuple[CoverageMap, CardWeights]]:
        return type(self), (self.zones, self.weights)

    def start(self, desk: Desk) -> None:
        self._points = np.unique(np.concatenate([desk.home, desk.standby_points]))
        self._loss = np.zeros(len(desk.home))
        self._covers: dict[int, Held] = {}  # by hour of the week

    def next_order(self, waiting: Waiting, desk: Desk) -> Order | None:
        move = self._best_move(desk)
        # No call has a second vehicle while one that has none could have a first.
        options = self._sendings(waiting.unanswered_a, waiting, desk)
        if not options:
            options = self._sendings(waiting.second_for_a, waiting, desk)
        options += self._sendings(waiting.category_c, waiting, desk)
        if move is not None:
            options.append(move)
        best = max(options, key=lambda option: option.gain, default=None)
        return best.order if best is not None and best.gain > 0 else None

    # The same decisions one at a time, for a user's policy that builds on this one.

    def choose(self, call: Call, vehicles: list[int], desk: Desk) -> int | None:
        self._best_move(desk)
        option = self._sending(call, np.array(vehicles), desk)
        return option.order.vehicle if option is not None and option.gain > 0 else None

    def standby(self, vehicle: int, desk: Desk) -> int:
        _, _, point = best_move(self._cover(desk), vehicle)
        return point if point >= 0 else int(desk.home[vehicle])

    def redeploy(self, desk: Desk) -> Iterator[tuple[int, int]]:
        for _ in desk.home:
            _, vehicle, point = best_move(self._cover(desk), _ANY_VEHICLE)
            if vehicle < 0:
                return
            yield vehicle, point

    def _best_move(self, desk: Desk) -> _Option | None:
        """This also works out what coverage each vehicle would take with it."""
        gain, vehicle, point = best_move(self._cover(desk), _ANY_VEHICLE)
        return None if vehicle < 0 else _Option(gain, Order(vehicle, point))

    def _sendings(self, calls: list[Call], waiting: Waiting, desk: Desk) -> list[_Option]:
        offers = []
        for call in calls:
            vehicles = waiting.offered(call)
            if len(vehicles):
                offers.append((call, vehicles))
        if offers and desk.now_s - offers[0][0].time_s > _LONGEST_OVERTAKEN_S:
            oldest = self._sending(*offers[0], desk)
            if oldest is not None:
                return [oldest]
        if len(offers) > _CALLS_WEIGHED:
            offers = sorted(offers, key=lambda offer: desk.straight_m(*offer).min())[:_CALLS_WEIGHED]
        return [option for offer in offers if (option := self._sending(*offer, desk)) is not None]

    def _sending(self, call: Call, vehicles: Ints, desk: Desk) -> _Option | None:
        """A free vehicle leaves a gap in the cover, and a diverted one puts its own call back in the queue."""
        weights = self.weights
        per_minute = weights.travel_a if call.is_urgent else weights.travel_c
        ranking = desk.quickest(call, vehicles, count=_VEHICLES_WEIGHED)
        if ranking.eta_s[0] == np.inf:
            return None
        cost, vehicle = min(
            (per_minute * eta_s / 60 + (self._loss[vehicle] if desk.is_free[vehicle] else weights.waiting_c), vehicle)
            for vehicle, eta_s in zip(ranking.vehicles, ranking.eta_s, strict=True)
        )
        gain = (weights.waiting_a if call.is_urgent else weights.waiting_c) - cost
        if gain <= 0 and desk.now_s - call.time_s > _LONGEST_HOLD_S:
            gain = 1e-6 / (1 - gain)  # just worth doing, and still in order of merit
        return _Option(gain, Order(vehicle, call))

    def _cover(self, desk: Desk) -> Held:
        hour = desk.hour_of_week
        if hour not in self._covers:
            reach = self.zones.at(hour)
            cover = Cover(
                reach.first,
                reach.zone,
                worth=reach.demand * self.weights.coverage * len(desk.home),
                zone_of=self.zones.zone_of,
                move_s=self.zones.move_s,
                cost_per_s=self.weights.travel_c / 60,
                points=self._points,
                junction=desk.junction,
                bound_for=desk.bound_for,
                is_free=desk.is_free,
                loss=self._loss,
            )
            self._covers[hour] = hold(cover)
        return self._covers[hour]
