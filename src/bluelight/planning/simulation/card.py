"""CARD (Poulton and Roussos 2013): dispatch and standby moves by one weighted score of the fleet's state."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from pydantic import NonNegativeFloat

from bluelight.arrays import Floats, totals
from bluelight.network.projection import to_metres
from bluelight.network.snapping import SnappedPoints
from bluelight.planning.simulation.policies import Call, DeskView, Policy
from bluelight.planning.simulation.roads import TUESDAY_NOON, Roads
from bluelight.routing.reach import ShortestPathTrees
from bluelight.routing.router import Costs
from bluelight.settings import Settings

_ZONES_ACROSS, _OPTIONS = 40, 3
_LONGEST_HOLD_S = 900  # fixed weights could hold a call for ever
_LONGEST_MOVE_M = 5000
_LEAST_GAIN = 0.1  # of one vehicle's fair share of the demand; a smaller gain is not worth a move


class CardWeights(Settings):
    """Of the five terms of Table 1. The paper gives no values: these are a start for tuning."""

    waiting_a: NonNegativeFloat = 100  # per call
    waiting_c: NonNegativeFloat = 30
    coverage: NonNegativeFloat = 2  # per vehicle's fair share of the demand, reached in time
    travel_a: NonNegativeFloat = 2  # per minute
    travel_c: NonNegativeFloat = 0.5


class CoverageMap:
    """Square zones, the share of past calls in each, and which zones a vehicle in each reaches in time."""

    def __init__(self, roads: Roads, past_calls: pd.DataFrame, *, within_s: float) -> None:
        network = roads.model.network
        cell_m = max(float(np.sqrt(np.prod(np.ptp(roads.xy, axis=0)))) / _ZONES_ACROSS, 200.0)
        cells, self.zone_of = np.unique(roads.xy // cell_m, axis=0, return_inverse=True)
        centre = roads.nearest((cells + 0.5) * cell_m)
        xy = np.column_stack(to_metres(network.crs, past_calls.lat.to_numpy(), past_calls.lon.to_numpy()))[
            roads.junctions(past_calls) >= 0
        ]
        demand = totals(self.zone_of[roads.nearest(xy)], np.ones(len(xy)), len(cells))
        leaving = np.zeros(network.node_count, dtype=np.int64)
        connected = np.flatnonzero(np.logical_and(*network.mainland))
        leaving[network.link_from[connected]] = connected
        places = SnappedPoints.on_links(leaving[centre], np.zeros(len(centre)))
        trees = ShortestPathTrees(roads.model.router, Costs(roads.link_seconds(TUESDAY_NOON).astype(float)))
        self.reaches = (trees.times(places, places[demand > 0], within_s=within_s) <= within_s).astype(np.uint8)
        self.demand = (demand[demand > 0] / demand.sum()).astype(np.float32)


class Card(Policy):
    def __init__(self, zones: CoverageMap, weights: CardWeights | None = None) -> None:
        self.zones, self.weights = zones, weights or CardWeights()

    def start(self, desk: DeskView) -> None:
        self._points = np.unique(np.concatenate([desk.home, desk.standby_points]))
        self._from_points = self._reach(self._points).astype(np.float32)
        self._demand = self.zones.demand * len(desk.home)

    def _reach(self, junctions: np.ndarray) -> np.ndarray:
        return self.zones.reaches[self.zones.zone_of[junctions]]

    def _covering(self, desk: DeskView) -> np.ndarray:
        """By zone, the free vehicles that reach it from where they are bound."""
        return self._reach(desk.bound_for[desk.is_free]).sum(axis=0, dtype=np.int16)

    def choose(self, call: Call, vehicles: list[int], desk: DeskView) -> int | None:
        weights = self.weights
        waiting, per_minute = (
            (weights.waiting_a, weights.travel_a) if call.is_urgent else (weights.waiting_c, weights.travel_c)
        )
        options, eta_s = desk.quickest(call, vehicles, count=_OPTIONS)
        lost = (
            self._reach(desk.bound_for[options]) @ (self._demand * (self._covering(desk) == 1)) * desk.is_free[options]
        )
        # Diverting a vehicle puts its own call back in the queue.
        change = (
            per_minute * np.array(eta_s) / 60 + weights.coverage * lost + weights.waiting_c * ~desk.is_free[options]
        )
        return (
            options[int(change.argmin())]
            if change.min() < waiting or desk.now_s - call.time_s > _LONGEST_HOLD_S
            else None
        )

    def _gains(self, vehicle: int, others: np.ndarray, desk: DeskView) -> Floats:
        """The demand that only this vehicle would cover, from each point within a short drive."""
        open_demand = self._demand * (others == 0)
        away_m = np.hypot(*(desk.roads.xy[self._points] - desk.roads.xy[desk.junction[vehicle]]).T)
        near = away_m <= max(_LONGEST_MOVE_M, away_m.min())
        return np.where(near, self._from_points @ open_demand - 1e-6 * away_m, -np.inf)

    def standby(self, vehicle: int, desk: DeskView) -> int:
        gains = self._gains(vehicle, self._covering(desk) - self._reach(desk.bound_for[vehicle]), desk)
        return int(self._points[gains.argmax()] if gains.max() > _LEAST_GAIN else desk.home[vehicle])

    def redeploy(self, desk: DeskView) -> Iterator[tuple[int, int]]:
        """Move spare vehicles to the points that would cover most, while that pays."""
        for _ in range(1 + len(desk.home) // 50):
            covering = self._covering(desk)
            gains = self._from_points @ (self._demand * (covering == 0))
            point, idle = self._points[gains.argmax()], np.flatnonzero(desk.is_free & (desk.junction == desk.bound_for))
            away_m = np.hypot(*(desk.roads.xy[desk.junction[idle]] - desk.roads.xy[point]).T)
            idle, away_m = idle[away_m <= _LONGEST_MOVE_M], away_m[away_m <= _LONGEST_MOVE_M]
            lost = self._reach(desk.junction[idle]) @ (self._demand * (covering == 1) * (1 - self._reach(point)))
            if not len(idle) or gains.max() - lost.min() <= _LEAST_GAIN:
                return
            yield int(idle[(lost + 1e-6 * away_m).argmin()]), int(point)
