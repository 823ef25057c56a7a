"""Times from many origins to many destinations."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from bluelight.arrays import Floats, totals
from bluelight.errors import InputError
from bluelight.files.columns import Column
from bluelight.files.tables import read_table
from bluelight.models.best.method import LEAST_CORRECTION
from bluelight.models.methods import MetricMethod
from bluelight.models.model import Model
from bluelight.models.navigation import Closure
from bluelight.models.queries import Queries, vehicle_numbers
from bluelight.network.graphs import describe_links
from bluelight.network.projection import to_metres
from bluelight.network.routes import Routes
from bluelight.progress import progress
from bluelight.routing.reach import ShortestPathTrees
from bluelight.units import MPS_PER_KMH, MPS_PER_MPH

_PAIRS_AT_ONCE = 20_000


def departure(model: Model, depart: str | pd.Timestamp, vehicle_type: str | None) -> Queries:
    """A trip that stands for its time and vehicle type alone."""
    depart = f"{depart}T00:00" if re.fullmatch(r"\d{4}-\d\d-\d\d", str(depart)) else depart
    when = read_table(pd.DataFrame({"depart": [depart]}), [Column("depart", "time", True)], timezone=model.timezone)
    if when.problem.notna().any():
        raise InputError(f"{when.problem[0]}. Write it as 2024-03-01T08:30.")
    row = when.assign(vehicle_type=vehicle_type, from_lat=0.0, from_lon=0.0, to_lat=0.0, to_lon=0.0)
    if vehicle_numbers(row, model.vehicles)[0] < 0:
        raise InputError(f"vehicle type {vehicle_type!r} is not one of {', '.join(model.vehicles)}.")
    return model.trips(row)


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

    An origin with a `heading_deg` is under way, and has no turnout. NaN where there is no route, an end is too far from
    a road, or the time is over `within_s`.
    """
    navigator, timing, when = (
        model.navigator(method, closure=closure),
        model.method(method),
        departure(model, depart, vehicle_type),
    )
    (from_x, from_y), (to_x, to_y) = (
        to_metres(model.network.crs, points.lat.to_numpy(), points.lon.to_numpy()) for points in (origins, destinations)
    )
    starts, ends = navigator.places(from_x, from_y, leaving=True), navigator.places(to_x, to_y, leaving=False)
    slot = int(when.slot[0])
    trees = ShortestPathTrees(model.router, navigator.costs(slot), timing.link_seconds(slot))
    under_way = origins.reindex(columns=["heading_deg"]).heading_deg.notna().to_numpy()
    if isinstance(timing, MetricMethod):
        times_s = timing.corrected(trees.times(starts, ends, within_s=timing.plain_limit_s(within_s)))
        times_s += np.where(under_way[:, None] | (times_s == 0), 0, model.added_turnout.at_rest_s(when.slot))
    else:  # the time depends on the whole route, so each pair that may be within the limit is routed
        times_s = np.full((len(starts), len(ends)), np.nan)
        possible = starts.found[:, None] & ends.found
        if np.isfinite(within_s):
            possible = ~np.isnan(trees.times(starts, ends, within_s=within_s / LEAST_CORRECTION))
        pairs = np.flatnonzero(possible)
        for first in progress("Timing", range(0, len(pairs), _PAIRS_AT_ONCE), unit=" batches"):
            pair = pairs[first : first + _PAIRS_AT_ONCE]
            a, b = np.divmod(pair, len(ends))
            same = when[np.zeros_like(pair)]
            trips = replace(
                same, from_x=from_x[a], from_y=from_y[a], to_x=to_x[b], to_y=to_y[b], under_way=under_way[a]
            )
            times_s.flat[pair] = timing.estimate(trips, navigator.routes_between(starts[a], ends[b], trips.slot)).eta_s
    return np.where(times_s <= within_s, times_s, np.nan)


def reachable_roads(
    model: Model,
    lat: float,
    lon: float,
    *,
    within_s: float,
    depart: str | pd.Timestamp,
    vehicle_type: str | None = None,
    method: str = "hybrid",
    closure: Closure | None = None,
) -> pd.DataFrame:
    """The stretches of road reached from rest within a time: `link`, `from_m`, `to_m`, `from_s`, `to_s` and `geometry`.

    Only for methods whose time is a plain sum over links, which leaves out `best` and the corrected metrics.
    """
    navigator, timing = model.navigator(method, closure=closure), model.method(method)
    if not isinstance(timing, MetricMethod) or not timing.is_plain:
        raise InputError(
            f"{method} corrects whole routes, so its reach is no sum over links. Use hybrid, or travel_times."
        )
    slot = int(departure(model, depart, vehicle_type).slot[0])
    origin = navigator.places(*to_metres(model.network.crs, np.array([lat]), np.array([lon])), leaving=True)
    if not origin.found[0]:
        raise InputError(
            f"({lat}, {lon}) is over {navigator.max_snap_m:,.0f} m from a connected road. Give latitude first."
        )
    turnout_s = float(model.added_turnout.at_rest_s(np.array([slot]))[0])
    trees = ShortestPathTrees(model.router, navigator.costs(slot), timing.link_seconds(slot))
    reach = trees.reach(origin, within_s=max(within_s - turnout_s, 0))
    reach = replace(reach, from_s=reach.from_s + turnout_s, to_s=reach.to_s + turnout_s)
    stretches = Routes(np.arange(len(reach.link) + 1), reach.link, reach.from_m, reach.to_m)
    table = pd.DataFrame({**vars(reach), "geometry": stretches.to_wkt(model.network)})
    return table if within_s >= turnout_s else table[:0]


def link_speeds(
    model: Model, *, depart: str | pd.Timestamp, vehicle_type: str | None = None, method: str = "best"
) -> pd.DataFrame:
    """One row per directed link: its speed at that hour, without turn delays, and its `passes` in training."""
    network, links = model.network, model.network.link_count
    whole = Routes(np.arange(links + 1), np.arange(links), np.zeros(links), network.length_m)
    seconds = model.method(method).leg_seconds(whole, np.full(links, departure(model, depart, vehicle_type).slot[0]))
    mps, table = network.length_m / seconds, describe_links(network)
    passes = np.zeros(links) if model.sums is None else totals(model.sums.link, model.sums.count, links)
    figures = {"seconds": seconds, "speed_mph": mps / MPS_PER_MPH, "speed_kmh": mps / MPS_PER_KMH}
    return table.assign(
        **figures, passes=passes.astype(int), geometry=shapely.to_wkt(table.pop("geometry"), rounding_precision=7)
    ).round(2)
