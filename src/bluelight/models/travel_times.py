"""Times from many origins to many destinations."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats
from bluelight.models.best.learned import LEAST_CORRECTION
from bluelight.models.closure import Closure
from bluelight.models.departure import departure
from bluelight.models.methods import Method, MetricMethod
from bluelight.models.model import Model
from bluelight.models.navigation import Navigator
from bluelight.models.pairs import Moment, Stops, Trips
from bluelight.models.queries import require_known_kinds, stated_kinds
from bluelight.network.projection import to_metres
from bluelight.routing.reach import ShortestPathTrees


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
    navigator = model.navigator(method, closure=closure)
    timing = model.method(method)
    when = departure(model, depart, vehicle_type)
    trips = Trips(
        navigator,
        origins=_stops(navigator, origins, leaving=True),
        destinations=_stops(navigator, destinations, leaving=False),
        moment=Moment(float(when.depart_s[0]), int(when.slot[0]), float(when.minute[0])),
    )
    if isinstance(timing, MetricMethod):
        times_s = _sum_over_links(trips, timing, within_s)
    else:
        times_s = trips.times(timing, _may_be_in_time(trips, timing, within_s)).eta_s
    return np.where(times_s <= within_s, times_s, np.nan)


def _stops(navigator: Navigator, points: pd.DataFrame, *, leaving: bool) -> Stops:
    require_known_kinds(points)
    network = navigator.router.network
    x, y = to_metres(network.crs, points.lat.to_numpy(), points.lon.to_numpy())
    heading_deg = points.heading_deg.to_numpy(float) if leaving and "heading_deg" in points else np.full(len(x), np.nan)
    kinds = stated_kinds(points, "road_kind") if network.knows_road_kinds else None
    snapped = navigator.snap(x, y, leaving=leaving, heading_deg=heading_deg, kinds=kinds)
    return Stops(x, y, snapped, under_way=~np.isnan(heading_deg))


def _link_sums_s(trips: Trips, timing: Method, *, within_s: float) -> Floats:
    navigator, slot = trips.navigator, trips.moment.slot
    trees = ShortestPathTrees(navigator.router, navigator.costs(slot), timing.link_seconds(slot))
    return trees.times(trips.origins.snapped, trips.destinations.snapped, within_s=within_s)


def _sum_over_links(trips: Trips, timing: MetricMethod, within_s: float) -> Floats:
    origins, destinations = trips.origins, trips.destinations
    driving_s = timing.corrected(_link_sums_s(trips, timing, within_s=timing.plain_limit_s(within_s)))
    straight_m = np.hypot(origins.x[:, None] - destinations.x, origins.y[:, None] - destinations.y)
    from_m, to_m = origins.snapped.distance_m[:, :1], destinations.snapped.distance_m[:, 0]
    driving_s += timing.off_road.seconds(from_m, to_m, straight_m)
    no_turnout = origins.under_way[:, None] | (driving_s == 0)
    return driving_s + np.where(no_turnout, 0, timing.turnout.at_rest_s(np.array([trips.moment.slot])))


def _may_be_in_time(trips: Trips, timing: Method, within_s: float) -> Bools | None:
    if not np.isfinite(within_s):
        return None
    return ~np.isnan(_link_sums_s(trips, timing, within_s=within_s / LEAST_CORRECTION))
