"""Put every method to the same held-out journeys (Poulton 2019, 6.8 and 6.9)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bluelight.arrays import Bools
from bluelight.matching.drives import Drives
from bluelight.models.best.turn_kinds import TURN_DEG
from bluelight.models.model import Model
from bluelight.models.names import METHODS
from bluelight.models.queries import Queries
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.network.snapping import snap
from bluelight.progress import progress
from bluelight.routing.similarity import irlf, similarity_by_quarter
from bluelight.units import HOURS_PER_WEEK

ON_MAP_M = 250
INTERVAL_LEVELS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


def evaluate_journeys(model: Model, drives: Drives, *, methods: Sequence[str] = tuple(METHODS)) -> pd.DataFrame:
    """The journeys, with columns `<method>/eta_s` (unseen route), `/seen_s` (the route driven), `/irlf` and more.

    Every journey is asked for, matched or not. The columns that need the true route are NaN where it is incomplete.
    `on_map` is false where an end lies outside the road network.
    """
    journeys = drives.journeys
    truth = drives.true_routes
    trips = model.trips(journeys)
    columns = {
        "on_map": on_map(model, trips),
        "hour_of_week": trips.slot % HOURS_PER_WEEK,
        "x": (trips.from_x + trips.to_x) / 2,
        "y": (trips.from_y + trips.to_y) / 2,
    }
    for name in progress("Evaluating", methods, unit=" methods"):
        _, routes, estimate = model.replay(journeys, method=name)
        results = {
            "eta_s": estimate.eta_s,
            "seen_s": model.method(name).estimate(trips, truth).eta_s,
            "irlf": irlf(routes, truth),
        }
        for number, shares in enumerate(similarity_by_quarter(routes, truth).T, start=1):
            results[f"quarter_{number}"] = shares
        if name == "best":
            results |= _route_traits(model.network, routes)
            results |= {f"p{round(100 * level)}_s": estimate.quantile_s(level) for level in INTERVAL_LEVELS}
        columns |= {f"{name}/{key}": values for key, values in results.items()}
    return pd.concat([journeys, pd.DataFrame(columns)], axis=1)


def on_map(model: Model, trips: Queries) -> Bools:
    """Whether both ends are near any road at all. A model cannot shed a hard journey by refusing to snap it."""
    within_m = max(ON_MAP_M, model.routing.max_snap_m)
    starts = snap(model.network, trips.from_x, trips.from_y, within_m=within_m)
    ends = snap(model.network, trips.to_x, trips.to_y, within_m=within_m)
    return starts.found & ends.found


def _route_traits(network: RoadNetwork, routes: Routes) -> dict[str, np.ndarray]:
    turn = routes.turns(network)
    angle_deg = np.where(turn >= 0, np.abs(network.turns.angle_deg[turn]), 0)
    name = network.name_id[routes.link]
    return {
        "length_m": routes.length_m,
        "turns": routes.total(angle_deg > TURN_DEG),
        "turned_deg": routes.total(angle_deg),
        "road_changes": routes.total((turn >= 0) & (name != np.roll(name, 1))),
    }
