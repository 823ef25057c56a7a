"""Speeds pooled from link to cell to road type, smoothed across hours, with turn and signal delays.

A leg's time is metres * pace[link] * factor[slot, band of road] + delay[kind of turn into it]. Every factor is a
ratio of seconds driven to seconds expected, with `pooling_s` added to both, so thin data leaves it near 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from bluelight.arrays import Bools, Floats, Ints, totals
from bluelight.matching.drives import Drives
from bluelight.models.best.turn_kinds import KINDS, turn_kinds
from bluelight.models.grid import Grid
from bluelight.models.methods import legal_links
from bluelight.network.road_types import RoadType
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.units import HOURS_PER_WEEK

BANDS = 3
MOTORWAY, THROUGH_ROAD, LOCAL_ROAD = range(BANDS)
_CELLS_M = (1600.0, 400.0)
# The evidence needed to move a factor, in multiples of `pooling_s`. Legs of one journey share its luck, so a factor
# over many legs needs more than a link's.
_LINK_EVIDENCE = 1.0
_CELL_EVIDENCE = 3.0
_TYPE_EVIDENCE = 10.0
_HOUR_EVIDENCE = 50.0
_VEHICLE_AXIS, _DAY_AXIS, _HOUR_AXIS, _BAND_AXIS = _AXES = range(4)
_WEEKDAYS = slice(0, 5)
_WEEKEND = slice(5, 7)
_LIMIT_STEP_KMH = 20
_LONGEST_STOP_S = 60.0  # a longer one is an errand, and says nothing about the road
_RELATIVE_PACE = np.array([0.5, 0.75, 0.9, 1.0, 1.2, 1.8, 1.8, 1.6, 1.8])  # by road type, until data says otherwise


def road_bands(road_type: Ints) -> Ints:
    """Motorways, through roads and the rest each have their own rush hours."""
    return np.select(
        [road_type > RoadType.MINOR_ROAD, road_type > RoadType.MOTORWAY], [LOCAL_ROAD, THROUGH_ROAD], MOTORWAY
    )


@dataclass(frozen=True, eq=False)
class PooledSpeeds:
    pace_s_per_m: Floats  # by link
    factor: Floats  # by slot and band
    delay_s: Floats  # by turn
    passes: Floats  # by link, as a share of journeys

    def leg_seconds(self, network: RoadNetwork, routes: Routes, slot: Ints, turn: Ints) -> Floats:
        link = legal_links(network, routes.link)
        factor = self.factor[slot[routes.route], road_bands(network.road_type[link])]
        moving_s = routes.leg_m * self.pace_s_per_m[link] * factor
        return moving_s + np.where(turn >= 0, self.delay_s[turn], 0)


class _Level(NamedTuple):
    """Groups of links that share a factor."""

    group: Ints
    evidence: float


def _coarse_levels(network: RoadNetwork) -> list[_Level]:
    _, limit = np.unique(np.nan_to_num(network.speed_limit_kmh // _LIMIT_STEP_KMH, nan=-1), return_inverse=True)
    return [
        _Level(network.road_type, _TYPE_EVIDENCE),
        _Level(limit * len(RoadType) + network.road_type, _TYPE_EVIDENCE),
        *(_Level(Grid.over(network, cell_m).zone_of_link, _CELL_EVIDENCE) for cell_m in _CELLS_M),
    ]


def _turn_shares(turn_in: Ints, legs: Ints, kinds: Ints) -> csr_array:
    """By leg and kind of turn. Fixes cannot say on which side of a junction time went, so each takes half."""
    turn_out = np.append(turn_in[1:], -1)
    turn = np.concatenate([turn_in[legs], turn_out[legs]])
    row = np.tile(np.arange(len(legs)), 2)
    known = turn >= 0
    return csr_array((np.full(known.sum(), 0.5), (row[known], kinds[turn[known]])), shape=(len(legs), KINDS))


class SpeedLearner:
    """Holds the legs of the training journeys, to fit on any subset of those."""

    def __init__(
        self, network: RoadNetwork, drives: Drives, slot: Ints, weight: Floats, *, slots: int, pooling_s: float
    ) -> None:
        self.network = network
        self.slots = slots
        self.pooling_s = pooling_s
        self.kinds = turn_kinds(network)
        self.coarse_levels = _coarse_levels(network)
        self.link_level = _Level(np.arange(network.link_count), _LINK_EVIDENCE)
        routes = drives.routes
        legs = np.flatnonzero(drives.teaches)
        self.journey = routes.route[legs]
        self.link = routes.link[legs]
        self.metres = routes.leg_m[legs]
        self.seconds = np.minimum(drives.seconds[legs], _LONGEST_STOP_S + self.metres / 2)
        self.weight = weight[self.journey]
        self.slot_and_band = slot[self.journey] * BANDS + road_bands(network.road_type[self.link])
        self.turns = _turn_shares(routes.turns(network), legs, self.kinds)

    def fit(self, journeys: Bools) -> PooledSpeeds:
        """Delays are fitted before links have their own speeds, which would soak them up."""
        chosen = journeys[self.journey]
        weight = np.where(chosen, self.weight, 0)
        pace, factor = self._paces_and_factors(
            weight, self.coarse_levels, factor=np.ones(self.slots * BANDS), delay_s=np.zeros(KINDS)
        )
        delay_s = self._delays(weight, self.metres * pace[self.link] * factor[self.slot_and_band])
        every_level = [*self.coarse_levels, self.link_level]
        pace, factor = self._paces_and_factors(weight, every_level, factor=factor, delay_s=delay_s)
        passes = np.bincount(self.link[chosen], minlength=self.network.link_count) / max(journeys.sum(), 1)
        return PooledSpeeds(pace, factor.reshape(self.slots, BANDS), delay_s[self.kinds], passes)

    def _paces_and_factors(
        self, weight: Floats, levels: list[_Level], *, factor: Floats, delay_s: Floats
    ) -> tuple[Floats, Floats]:
        links = self.network.link_count
        moving_s = weight * (self.seconds - self.turns @ delay_s)
        driven_s = np.maximum(totals(self.link, moving_s, links), 0)
        exposure_m = totals(self.link, weight * self.metres * factor[self.slot_and_band], links)
        pace = self._pool(driven_s, exposure_m, levels)
        expected_s = self.metres * pace[self.link]
        return pace, self._hour_factors(moving_s, weight * expected_s)

    def _pool(self, driven_s: Floats, exposure_m: Floats, levels: list[_Level]) -> Floats:
        pace = _RELATIVE_PACE[self.network.road_type]
        pace = pace * (driven_s.sum() + 0.1) / (exposure_m @ pace + 1)
        for level in levels:
            prior_s = level.evidence * self.pooling_s
            group_driven_s = totals(level.group, driven_s, 0) + prior_s
            group_expected_s = totals(level.group, exposure_m * pace, 0) + prior_s
            pace = pace * (group_driven_s / group_expected_s)[level.group]
        return pace

    def _hour_factors(self, driven_s: Floats, expected_s: Floats) -> Floats:
        shape = (self.slots // HOURS_PER_WEEK, 7, 24, BANDS)
        driven = totals(self.slot_and_band, driven_s, self.slots * BANDS).reshape(shape).clip(0)
        expected = totals(self.slot_and_band, expected_s, self.slots * BANDS).reshape(shape)
        factor = np.ones(shape)
        prior_s = _HOUR_EVIDENCE * self.pooling_s

        def refine_by(*kept: int, days: slice = slice(None)) -> None:
            pooled = tuple(axis for axis in _AXES if axis not in kept)
            total_driven_s = _smooth(driven)[:, days].sum(pooled, keepdims=True)
            total_expected_s = _smooth(expected * factor)[:, days].sum(pooled, keepdims=True)
            factor[:, days] *= (total_driven_s + prior_s) / (total_expected_s + prior_s)

        refine_by(_VEHICLE_AXIS)
        refine_by(_HOUR_AXIS)
        for days in (_WEEKDAYS, _WEEKEND):
            refine_by(_HOUR_AXIS, days=days)
            refine_by(_HOUR_AXIS, _BAND_AXIS, days=days)
        refine_by(_VEHICLE_AXIS, _BAND_AXIS)
        refine_by(_DAY_AXIS, _HOUR_AXIS)
        return factor.ravel()

    def _delays(self, weight: Floats, expected_s: Floats) -> Floats:
        """Ridge regression of seconds on the expected moving time and the kinds of turn."""
        from scipy.optimize import nnls

        design = hstack([self.turns, csr_array(expected_s[:, None])], format="csr")
        weighted = design.multiply((weight / (expected_s + 5))[:, None]).T
        gram = (weighted @ design).toarray() + np.diag(np.append(np.full(KINDS, 2.0), 1e-6))
        root = np.linalg.cholesky(gram)
        return nnls(root.T, np.linalg.solve(root, weighted @ self.seconds))[0][:KINDS]


def _smooth(table: Floats) -> Floats:
    """Lend each hour a share of the hours on either side."""
    week = table.reshape(len(table), HOURS_PER_WEEK, BANDS)
    return (week + 0.3 * (np.roll(week, 1, axis=1) + np.roll(week, -1, axis=1))).reshape(table.shape)
