"""Put every method to the same held-out journeys (Poulton 2019, 6.8 and 6.9)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bluelight.matching.drives import Drives
from bluelight.models.best.turn_kinds import TURN_DEG
from bluelight.models.model import Model, Plan
from bluelight.models.names import METHODS
from bluelight.progress import progress
from bluelight.routing.similarity import irlf, similarity_by_quarter
from bluelight.units import HOURS_PER_WEEK

INTERVAL_LEVELS = (0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95)


def evaluate_journeys(model: Model, drives: Drives, *, methods: Sequence[str] = tuple(METHODS)) -> pd.DataFrame:
    """The journeys, with columns `<method>/eta_s` (unseen route), `/seen_s` (the route driven), `/irlf` and more.

    Every journey is asked for, matched or not. The columns that need the true route are NaN where it is incomplete.
    """
    journeys, truth = drives.journeys, drives.true_routes
    # A type that training never met must still be scored, so it is asked for as the commonest.
    trips, queries = model.trips(journeys), journeys.assign(vehicle_type=model.known_vehicles(journeys))
    columns = {
        "hour_of_week": trips.slot % HOURS_PER_WEEK,
        "x": (trips.from_x + trips.to_x) / 2,
        "y": (trips.from_y + trips.to_y) / 2,
    }
    for name in progress("Evaluating", methods, unit=" methods"):
        plan = model.plan(queries, method=name)
        results = {
            "eta_s": plan.estimate.eta_s,
            "seen_s": model.method(name).estimate(trips, truth).eta_s,
            "irlf": irlf(plan.routes, truth),
            **{
                f"quarter_{number}": shares
                for number, shares in enumerate(similarity_by_quarter(plan.routes, truth).T, start=1)
            },
        }
        if name == "best":
            results |= _route_traits(model, plan)
            results |= {f"p{round(100 * level)}_s": plan.estimate.quantile_s(level) for level in INTERVAL_LEVELS}
        columns |= {f"{name}/{key}": values for key, values in results.items()}
    return pd.concat([journeys, pd.DataFrame(columns)], axis=1)


def _route_traits(model: Model, plan: Plan) -> dict[str, np.ndarray]:
    network, routes = model.network, plan.routes
    turn = routes.turns(network)
    angle_deg = np.where(turn >= 0, np.abs(network.turns.angle_deg[turn]), 0)
    name = network.name_id[routes.link]
    return {
        "length_m": routes.length_m,
        "turns": routes.total(angle_deg > TURN_DEG),
        "turned_deg": routes.total(angle_deg),
        "road_changes": routes.total((turn >= 0) & (name != np.roll(name, 1))),
    }
