"""What can be reached in time: isochrones, a fleet's coverage of demand, and vehicles ranked for an incident."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
import shapely

from bluelight.arrays import Floats
from bluelight.errors import InputError
from bluelight.models.closure import Closure
from bluelight.models.departure import departure, departure_slot
from bluelight.models.methods import Method
from bluelight.models.model import Model
from bluelight.models.navigation import Navigator
from bluelight.models.queries import require_known_kinds
from bluelight.models.travel_times import travel_times
from bluelight.network.projection import to_metres
from bluelight.planning.positions import require_on_roads
from bluelight.planning.raster import Raster
from bluelight.routing.reach import ShortestPathTrees

When: TypeAlias = str | pd.Timestamp


def _limits_s(minutes: Sequence[float]) -> list[float]:
    if not len(minutes) or not all(0 < each < np.inf for each in minutes):
        raise InputError("give one or more times in minutes, each above zero.")
    return sorted({60.0 * each for each in minutes})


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
    limits_s = _limits_s(minutes)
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


@dataclass(frozen=True, eq=False)
class Coverage:
    """`demand` gains these columns.

    - `eta_s`, and the `nearest` vehicle. Both are empty beyond the longest time.
    - `vehicles`: how many arrive within the shortest time. Where none does, `gap` is true.
    """

    shares: dict[float, float]  # by minutes: the share of the demand's weight that is reached
    demand: pd.DataFrame


def coverage(
    model: Model,
    vehicles: pd.DataFrame,
    demand: pd.DataFrame,
    *,
    minutes: Sequence[float],
    depart: When,
    vehicle_type: str | None = None,
    method: str = "best",
    closure: Closure | None = None,
) -> Coverage:
    """Both tables are as `read_places` gives them. A gap is demand that nothing reaches within the shortest time."""
    limits_s = _limits_s(minutes)
    if "vehicles" not in vehicles:
        vehicles = vehicles.assign(vehicles=1)
    vehicles = vehicles[vehicles.vehicles > 0]
    if vehicles.empty or not demand.weight.sum():
        raise InputError("coverage needs at least one vehicle, and some demand with a weight above zero.")
    require_on_roads(model, vehicles, noun="vehicle")
    times_s = travel_times(
        model,
        vehicles,
        demand,
        depart=depart,
        vehicle_type=vehicle_type,
        method=method,
        within_s=limits_s[-1],
        closure=closure,
    )
    times_s = np.where(np.isnan(times_s), np.inf, times_s)
    eta_s = times_s.min(axis=0)
    shares = {limit_s / 60: float(np.average(eta_s <= limit_s, weights=demand.weight)) for limit_s in limits_s}
    return Coverage(shares, _describe_demand(demand, vehicles, times_s, shortest_s=limits_s[0]))


def _describe_demand(
    demand: pd.DataFrame, vehicles: pd.DataFrame, times_s: Floats, *, shortest_s: float
) -> pd.DataFrame:
    """`times_s` is by row of `vehicles` and demand point. A row may stand for several vehicles."""
    eta_s = times_s.min(axis=0)
    reached = np.isfinite(eta_s)
    nearest = pd.Series(vehicles["id"].to_numpy()[times_s.argmin(axis=0)], index=demand.index)
    vehicles_in_time = vehicles.vehicles.to_numpy() @ np.where(times_s <= shortest_s, 1, 0)
    return demand.assign(
        eta_s=np.where(reached, eta_s.round(1), np.nan),
        nearest=nearest.where(reached),
        vehicles=vehicles_in_time.astype(int),
        gap=eta_s > shortest_s,
    )


def rank_vehicles(
    model: Model,
    vehicles: pd.DataFrame,
    lat: float,
    lon: float,
    *,
    depart: When,
    within_s: float = 480,
    method: str = "best",
    road_kind: str | None = None,
) -> pd.DataFrame:
    """Vehicles by ETA to an incident, with the `chance` of arriving in time.

    `road_kind` says that the incident is on a street, motorway, bridge or tunnel, where its position may not show it.
    """
    incident = pd.DataFrame({"lat": [lat], "lon": [lon], "road_kind": [road_kind]})
    require_known_kinds(incident)
    require_on_roads(model, incident, noun="the incident")
    departure(model, depart, None)  # a bad time is one error, not one for each vehicle
    origins = vehicles.rename(columns={"lat": "from_lat", "lon": "from_lon"})
    queries = origins.assign(to_lat=lat, to_lon=lon, to_road_kind=road_kind, depart=depart)
    predictions = model.predict(queries, method=method, within_s=within_s, geometry=True)
    ranked = predictions.sort_values("eta_s", kind="stable", ignore_index=True)
    rank = pd.Series(ranked.index + 1, dtype="Int64")
    ranked.insert(0, "rank", rank.where(ranked.eta_s.notna()))
    return ranked
