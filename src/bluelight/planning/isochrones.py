"""The areas that are reached from a point within some times of dispatch."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely

from bluelight.errors import InputError
from bluelight.models.closure import Closure
from bluelight.models.departure import departure_slot
from bluelight.models.methods import Method
from bluelight.models.model import Model
from bluelight.models.navigation import Navigator
from bluelight.models.travel_times import travel_times
from bluelight.network.projection import to_metres
from bluelight.planning.asking import When, limits_in_seconds
from bluelight.planning.positions import require_on_roads
from bluelight.planning.raster import Raster
from bluelight.routing.reach import ShortestPathTrees


def isochrones(
    model: Model,
    lat: float,
    lon: float,
    *,
    minutes: Sequence[float],
    depart: When,
    vehicle_type: str | None = None,
    method: str = "best",
    closure: Closure | None = None,
) -> pd.DataFrame:
    """One row per time, with `area_km2` and the WKT `geometry` of all that is reached within it.

    The areas are square cells of side `cell_m`, each in a band exactly if `predict` to its centre is within the time.
    So bands nest, and a hole is a place that is slow to reach or far from any road.
    """
    limits_s = limits_in_seconds(minutes)
    origin = pd.DataFrame({"lat": [lat], "lon": [lon]})
    require_on_roads(model, origin, noun="the origin")
    longest_s = limits_s[-1]
    slot = departure_slot(model, depart, vehicle_type)
    grid = _grid_over_reach(model.navigator(method, closure=closure), model.method(method), origin, slot, longest_s)
    (times_s,) = travel_times(
        model,
        origin,
        grid.centres(),
        depart=depart,
        vehicle_type=vehicle_type,
        method=method,
        within_s=longest_s,
        closure=closure,
    )
    areas = [grid.area(times_s <= limit_s) for limit_s in limits_s]
    return pd.DataFrame(
        {
            "minutes": np.array(limits_s) / 60,
            "area_km2": shapely.area(areas).round(-3) / 1e6,
            "cell_m": grid.cell_m,
            "geometry": grid.to_wkt(areas),
        }
    )


def _grid_over_reach(navigator: Navigator, timing: Method, origin: pd.DataFrame, slot: int, within_s: float) -> Raster:
    network = navigator.router.network
    x, y = to_metres(network.crs, origin.lat, origin.lon)
    start = navigator.snap(x, y, leaving=True)
    if not start.found[0]:
        raise InputError("every road near the origin is closed. Move it, or lift the closure.")
    trees = ShortestPathTrees(navigator.router, navigator.costs(slot), timing.link_seconds(slot))
    # A method may correct a route's time to less than the sum over its links, so look well beyond the limit.
    reach = trees.reach(start, within_s=2 * within_s + 60)
    offsets_m = (reach.from_m, (reach.from_m + reach.to_m) / 2, reach.to_m)
    reached_xy = np.hstack([network.position(reach.link, offset_m) for offset_m in offsets_m])
    south_west = reached_xy.min(axis=1) - navigator.max_snap_m
    north_east = reached_xy.max(axis=1) + navigator.max_snap_m
    return Raster.over(network.crs, south_west, north_east)
