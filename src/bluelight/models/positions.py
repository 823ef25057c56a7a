"""Where a vehicle will be on its way (Rosenberg and Wiklund, 2.1)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bluelight.arrays import Floats
from bluelight.errors import InputError
from bluelight.files.columns import ReadSettings
from bluelight.files.tables import Source
from bluelight.models.closure import Closure
from bluelight.models.model import Model
from bluelight.network.projection import to_degrees
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes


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
    routed = model.route(queries, method=method, closure=closure, reading=reading)
    eta_s = routed.estimate.eta_s
    turnout_s = model.added_turnout.of_queries_s(routed.queries, eta_s)
    plain_leg_s = model.method(method).leg_seconds(routed.routes, routed.queries.slot)
    leg_s = _stretched(routed.routes, plain_leg_s, total_s=eta_s - turnout_s)
    tables = []
    for seconds in after_s:
        lat, lon = _positions(model.network, routed.routes, leg_s, driven_s=np.maximum(seconds - turnout_s, 0))
        columns = {
            "id": routed.ids,
            "after_s": seconds,
            "lat": routed.by_row(lat),
            "lon": routed.by_row(lon),
            "remaining_s": routed.by_row(np.maximum(eta_s - seconds, 0).round(1)),
            "status": routed.status,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def _stretched(routes: Routes, leg_s: Floats, *, total_s: Floats) -> Floats:
    stretch = total_s / np.maximum(routes.total(leg_s), 1e-9)
    return leg_s * stretch[routes.route]


def _positions(network: RoadNetwork, routes: Routes, leg_s: Floats, *, driven_s: Floats) -> tuple[Floats, Floats]:
    """Latitude and longitude; NaN without a route."""
    found = np.flatnonzero(routes.found)
    x, y = network.position(*routes.locate(leg_s, found, driven_s[found]))
    degrees = np.full((2, len(routes)), np.nan)
    degrees[:, found] = np.round(to_degrees(network.crs, x, y), 7)
    return degrees[0], degrees[1]
