"""What the boosted trees see: the predicted route and the query, and nothing that happened after dispatch.

A saved model asks for its features by name, so a name must keep its meaning for good.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, Records
from bluelight.kernels import inner_kernel, kernel
from bluelight.models.best.boosted_trees import Features
from bluelight.models.best.route_sums import SUMS, LegTables, leg_tables, sum_route
from bluelight.models.best.speeds import ENDS_FADE_S, LEAST_SHARE, LOCAL_ROAD, MOTORWAY, THROUGH_ROAD, SpeedFits
from bluelight.models.methods import legal_links
from bluelight.models.queries import Queries
from bluelight.network.geometry import Shapes, pose_at
from bluelight.network.legs import Legs
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.units import HOURS_PER_WEEK

NAMES = (
    *("route_s", "base_s", "ends_s", "gps_s_per_base_s", "base_s_per_m"),
    *("straight_m", "length_m", "detour_ratio", "route_s_per_straight_m", "any_hour_s_per_m", "hour_factor"),
    *("vehicle", "hour_of_day", "weekday", "from_x", "from_y", "to_x", "to_y"),
    *("from_northeast", "from_southeast", "to_northeast", "to_southeast"),
    *("centre_x", "centre_y", "eastward", "northward"),
    *("from_off_road_m", "from_alignment", "from_road_type", "to_off_road_m", "to_alignment", "to_road_type"),
    *("motorway_share", "through_road_share", "local_road_share", "turns_per_m", "signals_per_m", "links_per_m"),
    *("mean_passes", "never_driven_share", "first_link_passes", "last_link_passes"),
    *("log_passes", "starting_log_passes", "ending_log_passes"),
)
FROM_SPEEDS = (
    "route_s",
    "base_s",
    "ends_s",
    "gps_s_per_base_s",
    "base_s_per_m",
    "route_s_per_straight_m",
    "any_hour_s_per_m",
    "hour_factor",
)
_ROW = np.dtype([(name, float) for name in NAMES])
_WIDTH = len(NAMES)


class FeatureTables(NamedTuple):
    legs: LegTables
    shapes: Shapes
    start_s: Floats  # that of `Speeds`, like the rest
    start_by_slot_s: Floats
    finish_s: Floats


class Asked(NamedTuple):
    """Those of `Queries`."""

    from_x: Floats
    from_y: Floats
    to_x: Floats
    to_y: Floats
    depart_s: Floats
    minute: Floats
    slot: Ints


def route_features(network: RoadNetwork, fits: SpeedFits, queries: Queries, routes: Routes) -> Features:
    return FeatureMaker(network, fits).features(queries, routes)


class FeatureMaker:
    def __init__(self, network: RoadNetwork, fits: SpeedFits) -> None:
        speeds = fits.final
        self._network = network
        by_end = (np.array(each, float) for each in (speeds.start_s, speeds.start_by_slot_s, speeds.finish_s))
        self.tables = FeatureTables(leg_tables(network, fits), network.shapes, *by_end)

    def features(self, queries: Queries, routes: Routes) -> Features:
        """One row per query; NaN without a route."""
        legal_link = legal_links(self._network, routes.link)
        tables = self.tables
        if legal_link is not routes.link:
            tables = tables._replace(shapes=self._network.with_contraflow.shapes)
        columns = (getattr(queries, name) for name in Asked._fields)
        asked = Asked(*(each if each.flags.carray else each.copy() for each in columns))
        rows = describe(tables, routes.for_kernels(), legal_link, asked)
        return Features(NAMES, rows.view(float).reshape(-1, len(NAMES)))


@kernel
def describe(tables: FeatureTables, legs: Legs, legal_link: Ints, asked: Asked) -> Records:
    rows = np.full(len(asked.slot) * _WIDTH, np.nan).view(_ROW)
    all_sums = np.zeros(len(rows), SUMS)
    for query in range(len(rows)):
        first, last = legs.first[query], legs.first[query + 1] - 1
        if last < first:
            continue
        row, sums, slot = rows[query], all_sums[query], asked.slot[query]
        sum_route(tables.legs, legs, legal_link, query, slot, sums)
        _when_and_where(row, asked, query)
        _roads(row, sums)
        _familiarity(row, sums, tables.legs.links[legal_link[first]], tables.legs.links[legal_link[last]])
        _ends(row, tables.shapes, legs, first, last)
        start_s = tables.start_s[legal_link[first], slot // HOURS_PER_WEEK] + tables.start_by_slot_s[slot]
        row.ends_s = start_s + tables.finish_s[legal_link[last]]
        _times(row, sums, tables.legs, slot, asked.minute[query])
    return rows


@inner_kernel
def _when_and_where(row: Any, asked: Asked, query: int) -> None:
    row.vehicle, hour = divmod(asked.slot[query], HOURS_PER_WEEK)
    row.hour_of_day = hour % 24 + asked.depart_s[query] % 3600 / 3600
    row.weekday = hour // 24
    row.from_x, row.from_y = asked.from_x[query], asked.from_y[query]
    row.to_x, row.to_y = asked.to_x[query], asked.to_y[query]
    # Trees cut only along an axis, and districts do not lie along them.
    row.from_northeast, row.from_southeast = row.from_x + row.from_y, row.from_x - row.from_y
    row.to_northeast, row.to_southeast = row.to_x + row.to_y, row.to_x - row.to_y
    east_m, north_m = row.to_x - row.from_x, row.to_y - row.from_y
    row.straight_m = max(math.hypot(east_m, north_m), 1.0)
    row.eastward, row.northward = east_m / row.straight_m, north_m / row.straight_m


@inner_kernel
def _roads(row: Any, sums: Any) -> None:
    row.length_m = max(sums.length_m, 1.0)
    row.detour_ratio = row.length_m / row.straight_m
    row.motorway_share = sums.band_m[MOTORWAY] / row.length_m
    row.through_road_share = sums.band_m[THROUGH_ROAD] / row.length_m
    row.local_road_share = sums.band_m[LOCAL_ROAD] / row.length_m
    row.turns_per_m = sums.sharp_turns / row.length_m
    row.signals_per_m = sums.signals / row.length_m
    row.links_per_m = sums.links / row.length_m
    # Where the route spends its time.
    row.centre_x, row.centre_y = _mean(sums.x_by_s, sums.route_s), _mean(sums.y_by_s, sums.route_s)


@inner_kernel
def _familiarity(row: Any, sums: Any, first_link: Any, last_link: Any) -> None:
    """What the route's first and last roads are, and how much its links were driven in training."""
    row.from_road_type, row.to_road_type = first_link.road_type, last_link.road_type
    row.first_link_passes, row.last_link_passes = first_link.passes, last_link.passes
    row.mean_passes = sums.passes_by_m / row.length_m
    row.never_driven_share = sums.never_driven_m / row.length_m
    row.log_passes = _mean(sums.log_passes_by_m, sums.length_m)
    row.starting_log_passes = _mean(sums.starting_log_passes_by_m, sums.starting_m)
    row.ending_log_passes = _mean(sums.ending_log_passes_by_m, sums.ending_m)


@inner_kernel
def _ends(row: Any, shapes: Shapes, legs: Legs, first: int, last: int) -> None:
    """How far each end is from its road, and whether that road points the way that the journey goes."""
    x, y, east, north = pose_at(shapes, legs.link[first], legs.from_m[first])
    row.from_off_road_m = math.hypot(x - row.from_x, y - row.from_y)
    row.from_alignment = east * row.eastward + north * row.northward
    x, y, east, north = pose_at(shapes, legs.link[last], legs.to_m[last])
    row.to_off_road_m = math.hypot(x - row.to_x, y - row.to_y)
    row.to_alignment = east * row.eastward + north * row.northward


@inner_kernel
def _times(row: Any, sums: Any, tables: LegTables, slot: int, minute: float) -> None:
    route_s, gps_s = sums.route_s, sums.gps_s
    if tables.by_minute:
        route_s = _at_minute(tables.final.by_slot, route_s, sums.delay_s, slot, minute)
        gps_s = _at_minute(tables.by_gps.by_slot, gps_s, sums.gps_delay_s, slot, minute)
    row.route_s = sums.route_s
    row.base_s = max(route_s - row.ends_s * math.expm1(-route_s / ENDS_FADE_S), LEAST_SHARE * route_s)  # `with_ends`
    row.gps_s_per_base_s = gps_s / max(row.base_s, 0.1)
    row.base_s_per_m = row.base_s / row.length_m
    row.route_s_per_straight_m = row.route_s / row.straight_m
    any_hour_s = max(sums.any_hour_s, 0.1)
    row.any_hour_s_per_m = any_hour_s / row.length_m
    row.hour_factor = row.route_s / any_hour_s


@inner_kernel
def _at_minute(factor: Floats, route_s: float, delay_s: float, slot: int, minute: float) -> float:
    """From a route's time in the middle of the hour, of which `delay_s` is at turns. It glides to the nearer hour's."""
    hour = slot % HOURS_PER_WEEK
    neighbour = slot - hour + (hour + (-1 if minute < 30 else 1)) % HOURS_PER_WEEK
    ratio = factor[neighbour, THROUGH_ROAD] / factor[slot, THROUGH_ROAD]
    return delay_s + (route_s - delay_s) * ratio ** (abs(minute - 30) / 60)


@inner_kernel
def _mean(weighted: float, weight: float) -> float:
    return weighted / max(weight, 0.1)
