"""The map by which CARD judges coverage: where calls are expected, and what can be reached, at each hour."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints, firsts, totals
from bluelight.files.times import epoch_seconds
from bluelight.models.model import Model
from bluelight.models.public_holidays import hour_of_traffic_week
from bluelight.models.queries import Queries
from bluelight.network.road_kinds import UNSTATED
from bluelight.network.snapping import SnappedPoints
from bluelight.planning.simulation.travel.places import Spots, nearer_ends, spots_at, spots_of
from bluelight.planning.simulation.travel.planner import TUESDAY_NOON, Planner
from bluelight.routing.costs import Costs, spread_turns
from bluelight.routing.reach import ShortestPathTrees
from bluelight.units import HOURS_PER_WEEK

_ZONES_ACROSS = 40
_SMALLEST_ZONE_M = 200.0
_DAY_PART_HOURS = 6
_LONGEST_MOVE_S = 600
_QUICKEST_HOUR = 0.6  # as a share of noon's times
_SAMPLE_PAIRS = 200


class Reach(NamedTuple):
    """At one hour. A ragged array has, for each zone, those with past calls that a vehicle there reaches in time."""

    first: Ints
    zone: Ints
    demand: Floats  # by zone: its share of the calls


class CoverageMap:
    """Square zones. The times between them are found for one noon, and then scaled to each hour's local speeds."""

    def __init__(self, planner: Planner, past_calls: pd.DataFrame, *, within_s: float, first_slot: int = 0) -> None:
        """`first_slot` is that of the vehicle type whose times count."""
        model, method = planner.model, planner.method
        self.within_s = within_s
        self.zone_of, middles = _lay_out_zones(model)
        centres = spots_at(planner.navigator, middles)
        self._demand = self._demand_by_day_part(planner, past_calls, len(middles))

        noon = first_slot + TUESDAY_NOON
        choice = Costs(spread_turns(model.network, method.choice(noon)))
        trees = ShortestPathTrees(model.router, choice, Costs(spread_turns(model.network, method.link_seconds(noon))))
        noon_s = trees.times(
            centres.leaving, centres.arriving, within_s=max(within_s / _QUICKEST_HOUR, _LONGEST_MOVE_S)
        )
        self.move_s = np.where(noon_s <= _LONGEST_MOVE_S, noon_s, np.inf).astype(np.float32)  # between zones
        self._from_zone, self._to_zone = np.nonzero(np.isfinite(noon_s) & self._demand.any(axis=0))
        self._noon_s = noon_s[self._from_zone, self._to_zone]

        slots = first_slot + np.arange(HOURS_PER_WEEK) if planner.varies else np.array([noon])
        self._slowness = self._slowness_by_hour(planner, slots, noon)
        self._lines = self._lines_by_hour(planner, centres, slots)
        self._reach: dict[int, Reach] = {}

    def at(self, hour_of_week: int) -> Reach:
        if hour_of_week not in self._reach:
            row = hour_of_week % len(self._lines)
            slope, intercept_s = self._lines[row]
            in_time = slope * self._link_seconds(row) + intercept_s <= self.within_s
            first = firsts(np.bincount(self._from_zone[in_time], minlength=len(self.move_s)))
            demand = self._demand[hour_of_week % 24 // _DAY_PART_HOURS]
            self._reach[hour_of_week] = Reach(first, self._to_zone[in_time].astype(np.int32), demand)
        return self._reach[hour_of_week]

    def _link_seconds(self, row: int) -> Floats:
        slowness = self._slowness[row]
        return self._noon_s * (slowness[self._from_zone] + slowness[self._to_zone]) / 2

    def _demand_by_day_part(self, planner: Planner, calls: pd.DataFrame, zone_count: int) -> Floats:
        """Each part's shares are drawn towards the whole day's, by as much as one call in every zone that has any."""
        model = planner.model
        junction = nearer_ends(model.network, spots_of(planner.navigator, calls))
        hour = np.zeros(len(calls), int)
        if "time" in calls:
            hour = hour_of_traffic_week(epoch_seconds(calls.time), model.timezone, ()) % 24
        counts = np.zeros((24 // _DAY_PART_HOURS, zone_count))
        np.add.at(counts, (hour[junction >= 0] // _DAY_PART_HOURS, self.zone_of[junction[junction >= 0]]), 1)
        all_day = counts.sum(axis=0)
        counts += np.count_nonzero(all_day) * all_day / max(all_day.sum(), 1)
        return counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)

    def _slowness_by_hour(self, planner: Planner, slots: Ints, noon: int) -> Floats:
        """By hour and zone, the time on its links over that at noon."""
        zone = self.zone_of[planner.model.network.link_from]

        def zone_s(slot: int) -> Floats:
            return np.maximum(totals(zone, planner.method.link_seconds(slot).link, len(self.move_s)), 1e-9)

        return np.array([zone_s(slot) for slot in slots.tolist()]) / zone_s(noon)

    def _lines_by_hour(self, planner: Planner, centres: Spots, slots: Ints) -> Floats:
        """The slope and intercept that best turn a time on links into the method's whole drive."""
        apart = np.flatnonzero(self._noon_s > 0)
        if len(np.unique(self._noon_s[apart].round())) < 2:
            return np.tile([1.0, 0.0], (len(slots), 1))
        pairs = np.random.default_rng(0).choice(apart, min(_SAMPLE_PAIRS, len(apart)), replace=False)
        origins, destinations = centres.leaving[self._from_zone[pairs]], centres.arriving[self._to_zone[pairs]]
        routes = planner.navigator.routes_between(origins, destinations, np.full(len(pairs), slots[0]))
        lines = []
        for row, slot in enumerate(slots.tolist()):
            eta_s = planner.method.eta_s(_queries(planner.model, origins, destinations, slot), routes)
            lines.append(np.polyfit(self._link_seconds(row)[pairs][routes.found], eta_s[routes.found], 1))
        return np.array(lines)


def _lay_out_zones(model: Model) -> tuple[Ints, Ints]:
    """Each junction's zone, and for each zone the connected junction that is nearest its middle."""
    network = model.network
    xy = np.column_stack([network.node_x, network.node_y])
    side_m = max(float(np.sqrt(np.ptp(xy, axis=0).prod())) / _ZONES_ACROSS, _SMALLEST_ZONE_M)
    cell = (xy // side_m).astype(np.int64)
    _, zone_of = np.unique(cell[:, 0] * 2**32 + cell[:, 1], return_inverse=True)
    off_middle_m = np.hypot(*(xy - (cell + 0.5) * side_m).T)
    is_cut_off = np.ones(len(xy), dtype=bool)
    is_cut_off[network.link_from[np.logical_and(*network.mainland)]] = False
    junctions = np.lexsort((off_middle_m, is_cut_off))
    return zone_of, junctions[np.unique(zone_of[junctions], return_index=True)[1]]


def _queries(model: Model, origins: SnappedPoints, destinations: SnappedPoints, slot: int) -> Queries:
    count = len(origins)
    return Queries(
        *model.network.position(origins.link[:, 0], origins.offset_m[:, 0]),
        *model.network.position(destinations.link[:, 0], destinations.offset_m[:, 0]),
        heading_deg=np.full(count, np.nan),
        depart_s=np.full(count, model.trained_until_s or 0.0),
        slot=np.full(count, slot),
        minute=np.full(count, 30.0),
        under_way=np.ones(count, dtype=bool),
        to_kinds=np.full(count, UNSTATED),
    )
