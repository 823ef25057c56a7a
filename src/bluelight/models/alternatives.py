"""The other ways that a vehicle might go (Rosenberg and Wiklund, 2.1)."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bluelight.files.columns import ReadSettings
from bluelight.files.tables import Source
from bluelight.models.closure import Closure
from bluelight.models.model import Model
from bluelight.models.navigation import Navigator
from bluelight.network.routes import Routes
from bluelight.network.snapping import SnappedPoints
from bluelight.routing.costs import Costs, leg_costs
from bluelight.routing.similarity import shared_m

Ends = tuple[SnappedPoints, SnappedPoints]
_COLUMNS = ["id", "rank", "score", "eta_s", "distance_m", "status", "geometry"]
_DETOURS_TRIED = 16
_MAX_SHARED = 0.85
_MIN_SCORE = 0.5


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
    routed = model.route(queries, method=method, closure=closure, reading=reading)
    row_of_query = np.flatnonzero(routed.readable)
    unanswered = pd.DataFrame({"rank": 1}, index=routed.ids.index[routed.status != "ok"])
    tables = [unanswered]
    for query in np.flatnonzero(routed.routes.found).tolist():
        one = slice(query, query + 1)
        ends = routed.navigator.ends(routed.queries[one])
        routes, scores = distinct_routes(
            routed.navigator, ends, int(routed.queries.slot[query]), routed.routes[one], count
        )
        query_of_route = np.full(len(routes), query)
        columns = {
            "rank": np.arange(1, len(routes) + 1),
            "score": np.round(scores, 3),
            "eta_s": model.method(method).estimate(routed.queries[query_of_route], routes).eta_s.round(1),
            "distance_m": routes.length_m.round(1),
            "geometry": routes.to_wkt(model.network),
        }
        tables.append(pd.DataFrame(columns, index=row_of_query[query_of_route]))
    table = pd.concat(tables).sort_index(kind="stable")
    table = table.join(pd.DataFrame({"id": routed.ids, "status": routed.status}))
    return table.reindex(columns=_COLUMNS).reset_index(drop=True)


def distinct_routes(
    navigator: Navigator, ends: Ends, slot: int, main: Routes, count: int
) -> tuple[Routes, list[float]]:
    """The main route first, and each one's score."""
    costs = navigator.costs(slot)

    def cost(route: Routes) -> float:
        return max(float(leg_costs(navigator.router.network, route, costs).sum()), 1e-9)

    chosen = [main]
    scores = [1.0]
    for route in sorted(_detours(navigator, ends, main, costs), key=cost):
        distinct = all(shared_m(route, other).sum() < _MAX_SHARED * route.length_m[0] for other in chosen)
        if distinct and len(chosen) < count and cost(main) >= _MIN_SCORE * cost(route):
            chosen.append(route)
            scores.append(min(cost(main) / cost(route), 1.0))
    return Routes.join(chosen), scores


def _detours(navigator: Navigator, ends: Ends, main: Routes, costs: Costs) -> list[Routes]:
    network = navigator.router.network
    origin, destination = ends
    junctions = network.link_to[main.link[:-1]]
    stride = max(1, len(junctions) // _DETOURS_TRIED)
    detours = []
    for junction in junctions[::stride]:
        closed = network.link_from == junction
        closed[origin.link[origin.link >= 0]] = False  # a vehicle can always leave the link that it is on
        avoiding = replace(costs, link=np.where(closed, np.inf, costs.link))
        route = navigator.router.routes(origin, destination, avoiding, engine="a-star")
        if route.found[0]:
            detours.append(route)
    return detours
