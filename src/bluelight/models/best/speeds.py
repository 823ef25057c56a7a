"""Speeds pooled from link to cell to road type, smoothed across hours, with turn and signal delays.

A leg's time is metres * pace[link] * factor[slot, band of road] + delay[kind of turn into it]. Every factor is a
ratio of seconds driven to seconds expected, with `pooling_s` added to both, so thin data leaves it near 1.
"""

from dataclasses import dataclass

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
_CELLS_M = (1600.0, 400.0)
# The evidence needed to move a factor, in multiples of `pooling_s`. Legs of one journey share its luck, so a factor
# over many legs needs more than a link's.
_TYPE_EVIDENCE, _CELL_EVIDENCE, _HOUR_EVIDENCE = 10.0, 3.0, 50.0
_LONGEST_STOP_S = 60.0  # a longer one is an errand, and says nothing about the road
_RELATIVE_PACE = np.array([0.5, 0.75, 0.9, 1.0, 1.2, 1.8, 1.8, 1.6, 1.8])  # by road type, until data says otherwise


def road_bands(road_type: Ints) -> Ints:
    """Motorways, through roads and the rest each have their own rush hours."""
    return (road_type > RoadType.MOTORWAY).astype(np.int64) + (road_type > RoadType.MINOR_ROAD)


@dataclass(frozen=True, eq=False)
class PooledSpeeds:
    pace_s_per_m: Floats  # by link
    factor: Floats  # by slot and band
    delay_s: Floats  # by turn
    passes: Floats  # by link, as a share of journeys

    def leg_seconds(self, network: RoadNetwork, routes: Routes, slot: Ints, turn: Ints) -> Floats:
        link = legal_links(network, routes.link)
        moving_s = (
            routes.leg_m
            * self.pace_s_per_m[link]
            * self.factor[slot[routes.route], road_bands(network.road_type[link])]
        )
        return moving_s + np.where(turn >= 0, self.delay_s[turn], 0)


class SpeedLearner:
    """Holds the legs of the training journeys, to fit on any subset of those."""

    def __init__(
        self, network: RoadNetwork, drives: Drives, slot: Ints, weight: Floats, *, slots: int, pooling_s: float
    ) -> None:
        self.network, self.slots, self.pooling_s, self.kinds = network, slots, pooling_s, turn_kinds(network)
        routes, legs = drives.routes, np.flatnonzero(drives.teaches)
        self.journey, self.link, self.metres = routes.route[legs], routes.link[legs], routes.leg_m[legs]
        self.seconds = np.minimum(drives.seconds[legs], _LONGEST_STOP_S + self.metres / 2)
        self.weight = weight[self.journey]
        self.cell = slot[self.journey] * BANDS + road_bands(network.road_type[self.link])
        # Fixes are too sparse to say on which side of a junction the time went, so each side takes half.
        turn = routes.turns(network)
        sides = np.concatenate([turn[legs], np.append(turn[1:], -1)[legs]])
        row, known = np.tile(np.arange(len(legs)), 2), sides >= 0
        self.turns = csr_array(
            (np.full(known.sum(), 0.5), (row[known], self.kinds[sides[known]])), shape=(len(legs), KINDS)
        )
        limit = np.unique(np.nan_to_num(network.speed_limit_kmh // 20, nan=-1), return_inverse=True)[1]
        self.levels = [
            (network.road_type, _TYPE_EVIDENCE),
            (limit * len(RoadType) + network.road_type, _TYPE_EVIDENCE),
            *((Grid.over(network, cell_m).zone_of_link, _CELL_EVIDENCE) for cell_m in _CELLS_M),
        ]

    def fit(self, journeys: Bools) -> PooledSpeeds:
        network, weight = self.network, self.weight * journeys[self.journey]
        links = network.link_count
        factor: Floats = np.ones(self.slots * BANDS)
        delay_s: Floats = np.zeros(KINDS)
        for last in (False, True):
            moving_s = weight * (self.seconds - self.turns @ delay_s)
            driven_s = np.maximum(totals(self.link, moving_s, links), 0)
            exposure_m = totals(self.link, weight * self.metres * factor[self.cell], links)
            pace = self._pool(driven_s, exposure_m, to_link=last)
            expected_s = self.metres * pace[self.link]
            factor = self._hour_factors(moving_s, weight * expected_s)
            if not last:
                delay_s = self._delays(weight, expected_s * factor[self.cell])
        passes = totals(self.link, journeys[self.journey], links) / max(journeys.sum(), 1)
        return PooledSpeeds(pace, factor.reshape(self.slots, BANDS), delay_s[self.kinds], passes)

    def _pool(self, driven_s: Floats, exposure_m: Floats, *, to_link: bool) -> Floats:
        pace = _RELATIVE_PACE[self.network.road_type]
        pace = pace * (driven_s.sum() + 0.1) / (exposure_m @ pace + 1)
        for group, strength in [*self.levels, *[(np.arange(len(pace)), 1.0)] * to_link]:
            prior_s = strength * self.pooling_s
            pace = (
                pace * ((totals(group, driven_s, 0) + prior_s) / (totals(group, exposure_m * pace, 0) + prior_s))[group]
            )
        return pace

    def _hour_factors(self, driven_s: Floats, expected_s: Floats) -> Floats:
        shape = (self.slots // HOURS_PER_WEEK, 7, 24, BANDS)
        driven, expected = (
            totals(self.cell, values, self.slots * BANDS).reshape(shape) for values in (driven_s, expected_s)
        )
        factor, prior_s = np.ones(shape), _HOUR_EVIDENCE * self.pooling_s

        def refine(pooled_axes: tuple[int, ...], days: slice = slice(None)) -> None:
            ours, theirs = (
                _smooth(table)[:, days].sum(pooled_axes, keepdims=True) for table in (driven.clip(0), expected * factor)
            )
            factor[:, days] *= (ours + prior_s) / (theirs + prior_s)

        refine((1, 2, 3))  # vehicle type
        refine((0, 1, 3))  # hour of the day
        for days in (slice(0, 5), slice(5, 7)):
            refine((0, 1, 3), days)
            refine((0, 1), days)  # and band
        refine((1, 2))
        refine((0, 3))  # hour of the week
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
