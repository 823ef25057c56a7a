"""Times from many origins to many destinations."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats
from bluelight.models.best.learned import LEAST_CORRECTION
from bluelight.models.closure import Closure
from bluelight.models.departure import departure
from bluelight.models.methods import Method, MetricMethod
from bluelight.models.model import Model
from bluelight.models.navigation import Navigator
from bluelight.models.off_road import OffRoad
from bluelight.models.queries import Queries, require_known_kinds, stated_kinds
from bluelight.network.projection import to_metres
from bluelight.network.snapping import SnappedPoints
from bluelight.progress import progress
from bluelight.routing.reach import ShortestPathTrees

_PAIRS_AT_ONCE = 20_000


class _Ends(NamedTuple):
    x: Floats
    y: Floats
    snapped: SnappedPoints


class _Table(NamedTuple):
    """What is asked."""

    origins: _Ends
    destinations: _Ends
    under_way: Bools  # by origin
    when: Queries
    within_s: float


def travel_times(
    model: Model,
    origins: pd.DataFrame,
    destinations: pd.DataFrame,
    *,
    depart: str | pd.Timestamp,
    vehicle_type: str | None = None,
    method: str = "best",
    within_s: float = np.inf,
    closure: Closure | None = None,
) -> Floats:
    """The `eta_s` that `predict` gives, from each origin (rows) to each destination. Both need `lat` and `lon`.

    An origin with a `heading_deg` is under way: it sets off in that direction, with no turnout. A `road_kind` says
    what a place is on. NaN where there is no route, an end is too far from a road, or the time is over `within_s`.
    """
    require_known_kinds(origins)
    require_known_kinds(destinations)
    navigator = model.navigator(method, closure=closure)
    timing = model.method(method)
    table = _Table(
        when=departure(model, depart, vehicle_type),
        origins=_ends(navigator, origins, leaving=True),
        destinations=_ends(navigator, destinations, leaving=False),
        under_way=origins.reindex(columns=["heading_deg"]).heading_deg.notna().to_numpy(),
        within_s=within_s,
    )
    slot = int(table.when.slot[0])
    trees = ShortestPathTrees(model.router, navigator.costs(slot), timing.link_seconds(slot))
    if isinstance(timing, MetricMethod):
        times_s = _sum_over_links(table, trees, timing)
    else:
        times_s = _time_each_route(table, _worth_routing(table, trees), navigator, timing)
    return np.where(times_s <= within_s, times_s, np.nan)


def _ends(navigator: Navigator, points: pd.DataFrame, *, leaving: bool) -> _Ends:
    x, y = to_metres(navigator.router.network.crs, points.lat.to_numpy(), points.lon.to_numpy())
    heading_deg = points.heading_deg.to_numpy(float) if leaving and "heading_deg" in points else None
    kinds = stated_kinds(points, "road_kind") if navigator.router.network.knows_road_kinds else None
    return _Ends(x, y, navigator.snap(x, y, leaving=leaving, heading_deg=heading_deg, kinds=kinds))


def _sum_over_links(table: _Table, trees: ShortestPathTrees, timing: MetricMethod) -> Floats:
    limit_s = timing.plain_limit_s(table.within_s)
    driving_s = timing.corrected(trees.times(table.origins.snapped, table.destinations.snapped, within_s=limit_s))
    driving_s += _off_road_s(table.origins, table.destinations, timing.off_road)
    no_turnout = table.under_way[:, None] | (driving_s == 0)
    return driving_s + np.where(no_turnout, 0, timing.turnout.at_rest_s(table.when.slot))


def _off_road_s(origins: _Ends, destinations: _Ends, off_road: OffRoad) -> Floats:
    straight_m = np.hypot(origins.x[:, None] - destinations.x, origins.y[:, None] - destinations.y)
    return off_road.seconds(origins.snapped.distance_m[:, :1], destinations.snapped.distance_m[:, 0], straight_m)


def _worth_routing(table: _Table, trees: ShortestPathTrees) -> Bools:
    """The pairs that may be within the limit."""
    origins, destinations = table.origins.snapped, table.destinations.snapped
    if not np.isfinite(table.within_s):
        return origins.found[:, None] & destinations.found
    return ~np.isnan(trees.times(origins, destinations, within_s=table.within_s / LEAST_CORRECTION))


def _time_each_route(table: _Table, wanted: Bools, navigator: Navigator, timing: Method) -> Floats:
    """For a method whose time depends on the whole route."""
    origins, destinations = table.origins, table.destinations
    times_s = np.full(wanted.shape, np.nan)
    rows, columns = np.nonzero(wanted)
    for first in progress("Timing", range(0, len(rows), _PAIRS_AT_ONCE), unit=" batches"):
        batch = slice(first, first + _PAIRS_AT_ONCE)
        row, column = rows[batch], columns[batch]
        queries = replace(
            table.when[np.zeros_like(row)],
            from_x=origins.x[row],
            from_y=origins.y[row],
            to_x=destinations.x[column],
            to_y=destinations.y[column],
            under_way=table.under_way[row],
        )
        routes = navigator.routes_between(origins.snapped[row], destinations.snapped[column], queries.slot)
        times_s[row, column] = timing.estimate(queries, routes).eta_s
    return times_s
