"""For a vehicle under way: where it will be, and the other ways that it might go (Rosenberg and Wiklund, 2.1)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bluelight.arrays import Bools
from bluelight.errors import InputError
from bluelight.files.columns import ReadSettings
from bluelight.files.tables import Source
from bluelight.models.model import Model, RoutedQueries
from bluelight.models.navigation import Closure
from bluelight.network.projection import to_degrees
from bluelight.network.routes import Routes
from bluelight.routing.router import leg_costs
from bluelight.routing.similarity import shared_m

_DETOURS_TRIED = 16
_MAX_SHARED = 0.85
_MIN_SCORE = 0.5


def predict_positions(
    model: Model,
    queries: Source,
    *,
    after_s: Sequence[float],
    method: str = "best",
    closure: Closure | None = None,
    reading: ReadSettings | None = None,
) -> pd.DataFrame:
    """One row per query and time. After any turnout, the vehicle follows the predicted route to arrive at the ETA."""
    if not len(after_s) or not all(0 <= seconds < np.inf for seconds in after_s):
        raise InputError("give one or more times after departure, in seconds, none of them negative.")
    plan = model.plan(queries, method=method, closure=closure, reading=reading)
    routes, eta_s = plan.routes, plan.estimate.eta_s
    leg_s = model.method(method).leg_seconds(routes, plan.trips.slot)
    turnout_s = model.added_turnout.of_trips_s(plan.trips, eta_s)
    leg_s = leg_s * ((eta_s - turnout_s) / np.maximum(routes.total(leg_s), 1e-9))[routes.route]
    found, tables = np.flatnonzero(routes.found), []
    for seconds in after_s:
        place = np.full((2, len(routes)), np.nan)
        at = model.network.position(*routes.locate(leg_s, found, np.maximum(seconds - turnout_s[found], 0)))
        place[:, found] = np.round(to_degrees(model.network.crs, *at), 7)
        columns = {"lat": place[0], "lon": place[1], "remaining_s": np.maximum(eta_s - seconds, 0).round(1)}
        by_row = {name: plan.by_row(values) for name, values in columns.items()}
        tables.append(pd.DataFrame({"id": plan.ids, "after_s": seconds, **by_row, "status": plan.status}))
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def predict_alternatives(
    model: Model,
    queries: Source,
    *,
    count: int = 3,
    method: str = "best",
    closure: Closure | None = None,
    reading: ReadSettings | None = None,
) -> pd.DataFrame:
    """Up to `count` distinct routes per query, the likeliest first.

    Alternatives come from closing junctions along the main route, one at a time. A route's `score` is the main
    route's cost over its own: 1 for the main route, and less for a less likely one. It is not a probability.
    """
    plan = model.plan(queries, method=method, closure=closure, reading=reading)
    row_of_trip = np.flatnonzero(plan.readable)
    tables = [pd.DataFrame({"rank": 1}, index=plan.ids.index[plan.status != "ok"])]
    for trip in np.flatnonzero(plan.routes.found).tolist():
        routes, scores = _distinct_routes(model, plan, trip, count)
        columns = {
            "rank": np.arange(1, len(routes) + 1),
            "score": np.round(scores, 3),
            "eta_s": model.method(method).estimate(plan.trips[np.full(len(routes), trip)], routes).eta_s.round(1),
            "distance_m": routes.length_m.round(1),
            "geometry": routes.to_wkt(model.network),
        }
        tables.append(pd.DataFrame(columns, index=np.full(len(routes), row_of_trip[trip])))
    table = pd.concat(tables).sort_index(kind="stable").join(pd.DataFrame({"id": plan.ids, "status": plan.status}))
    return table.reindex(columns=["id", "rank", "score", "eta_s", "distance_m", "status", "geometry"]).reset_index(
        drop=True
    )


def _distinct_routes(model: Model, plan: RoutedQueries, trip: int, count: int) -> tuple[Routes, list[float]]:
    network, trips, main = model.network, plan.trips[trip : trip + 1], plan.routes[trip : trip + 1]
    costs, ends = plan.navigator.costs(int(trips.slot[0])), plan.navigator.ends(trips)

    def cost(route: Routes) -> float:
        return max(float(leg_costs(network, route, costs).sum()), 1e-9)

    def avoiding(closed: Bools) -> Routes:
        closed[ends[0].link[ends[0].link >= 0]] = False  # a vehicle can always leave the link that it is on
        return model.router.routes(*ends, replace(costs, link=np.where(closed, np.inf, costs.link)), engine="a-star")

    junctions = network.link_to[main.link[:-2]]
    tried = junctions[:: max(1, len(junctions) // _DETOURS_TRIED)]
    detours = [avoiding(network.link_from == junction) for junction in tried]
    chosen, scores = [main], [1.0]
    for route in sorted((route for route in detours if route.found[0]), key=cost):
        fresh = all(shared_m(route, other).sum() < _MAX_SHARED * route.length_m[0] for other in chosen)
        if fresh and len(chosen) < count and cost(main) >= _MIN_SCORE * cost(route):
            chosen.append(route)
            scores.append(min(cost(main) / cost(route), 1.0))
    return Routes.join(chosen), scores
