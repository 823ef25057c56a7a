"""Put every method to the same held-out journeys (Poulton 2019, 6.8 and 6.9)."""

from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd

from bluelight.arrays import Bools
from bluelight.evaluation.baselines import baseline_etas_s
from bluelight.evaluation.names import CHANCE, TARGET_MIN
from bluelight.matching.drives import Drives, Journeys
from bluelight.memory import release_memory
from bluelight.models.best.turn_kinds import TURN_DEG
from bluelight.models.methods import MetricMethod
from bluelight.models.model import Model
from bluelight.models.names import METHODS
from bluelight.models.one_ways import renumbered
from bluelight.models.queries import Queries
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import snap
from bluelight.progress import progress
from bluelight.routing.similarity import irlf, similarity_by_quarter
from bluelight.units import HOURS_PER_WEEK

Results = dict[str, np.ndarray]  # by journey

ON_MAP_M = 250
INTERVAL_LEVELS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


def evaluate_journeys(
    model: Model,
    drives: Drives,
    *,
    methods: Collection[str] | None = None,
    training: Journeys | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """The journeys, with columns `<method>/eta_s` (unseen route), `/seen_s` (the route driven), `/irlf` and more.

    Every journey is asked for, matched or not. The columns that need the true route are NaN where it is incomplete.
    `on_map` is false where an end lies outside the road network.

    `methods` defaults to all that the model can answer by. `training` adds the baselines, which are fitted to it with
    `seed`. They have no route, so they have only `/eta_s`.
    """
    methods = model.methods if methods is None else methods
    queries = model.to_queries(drives.journeys)
    true_routes = renumbered(drives, model.network, usual_links=model.mapped_links).true_routes
    columns = {
        "on_map": on_map(model, queries),
        "hour_of_week": queries.slot % HOURS_PER_WEEK,
        "x": (queries.from_x + queries.to_x) / 2,
        "y": (queries.from_y + queries.to_y) / 2,
    }
    with ThreadPoolExecutor(1) as beside:
        baselines = None if training is None else beside.submit(baseline_etas_s, model, training, queries, seed=seed)
        results = _results_by_method(model, methods, queries, true_routes)
        for method in methods:
            columns |= {f"{method}/{name}": values for name, values in results[method].items()}
        if baselines is not None:
            columns |= {f"{baseline}/eta_s": eta_s for baseline, eta_s in baselines.result().items()}
    return pd.concat([drives.journeys, pd.DataFrame(columns)], axis=1)


def on_map(model: Model, queries: Queries) -> Bools:
    """Whether both ends are near a road."""
    # Never less than ON_MAP_M, or a model could keep hard journeys out of its score by refusing to snap them.
    within_m = max(ON_MAP_M, model.routing.max_snap_m)
    starts = snap(model.network, queries.from_x, queries.from_y, within_m=within_m)
    ends = snap(model.network, queries.to_x, queries.to_y, within_m=within_m)
    return starts.found & ends.found


def quantile_column(level: float) -> str:
    """Such as `p90_s`."""
    return f"p{round(100 * level)}_s"


def _results_by_method(
    model: Model, methods: Collection[str], queries: Queries, true_routes: Routes
) -> dict[str, Results]:
    results: dict[str, Results] = {}
    groups = sorted(_routed_alike(model, methods), key=lambda alike: "best" not in alike)
    for alike in progress("Evaluating", groups, unit=" kinds of route"):
        release_memory()
        # The tables of `best` are large and serve no other method, so it goes first, on a copy that is then let go.
        is_on_a_copy = "best" in alike and len(groups) > 1
        results |= _results_of_group(replace(model) if is_on_a_copy else model, alike, queries, true_routes)
    return results


def _results_of_group(model: Model, alike: list[str], queries: Queries, true_routes: Routes) -> dict[str, Results]:
    routes = model.navigator(alike[0]).routes(queries)
    agreement = {"irlf": irlf(routes, true_routes)}
    for quarter, shares in enumerate(similarity_by_quarter(routes, true_routes).T, start=1):
        agreement[f"quarter_{quarter}"] = shares
    return {method: _method_results(model, method, queries, routes, true_routes, agreement) for method in alike}


def _routed_alike(model: Model, methods: Collection[str]) -> list[list[str]]:
    """The methods, in groups that choose the same routes."""
    groups: dict[str, list[str]] = {}
    for name in methods:
        by_a_metric = isinstance(model.method(name), MetricMethod)
        groups.setdefault(METHODS[name].route_by if by_a_metric else name, []).append(name)
    return list(groups.values())


def _method_results(
    model: Model, method: str, queries: Queries, routes: Routes, true_routes: Routes, agreement: Results
) -> Results:
    estimate = model.method(method).estimate(queries, routes)
    results = {"eta_s": estimate.eta_s, "seen_s": model.method(method).eta_s(queries, true_routes), **agreement}
    if method == "best":  # the report looks more closely at this one
        results |= _route_traits(model.network, routes)
        results |= {quantile_column(level): estimate.quantile_s(level) for level in INTERVAL_LEVELS}
        results[CHANCE] = estimate.chance_within(60 * TARGET_MIN)
    return results


def _route_traits(network: RoadNetwork, routes: Routes) -> Results:
    turn = routes.turns(network)
    follows_a_link = turn >= 0
    angle_deg = np.where(follows_a_link, np.abs(network.turns.angle_deg[turn]), 0)
    road_name = network.name_id[routes.link]
    previous_road_name = np.roll(road_name, 1)
    return {
        "length_m": routes.length_m,
        "turns": routes.total(angle_deg > TURN_DEG),
        "turned_deg": routes.total(angle_deg),
        "road_changes": routes.total(follows_a_link & (road_name != previous_road_name)),
    }
