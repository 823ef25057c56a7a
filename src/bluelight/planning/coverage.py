"""What can be reached in time: isochrones, a fleet's coverage of demand, and vehicles ranked for an incident."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
import shapely

from bluelight.arrays import Bools, Floats
from bluelight.errors import InputError
from bluelight.models.departure import departure
from bluelight.models.model import Model
from bluelight.models.travel_times import travel_times
from bluelight.network.projection import to_degrees, to_metres
from bluelight.routing.reach import ShortestPathTrees

When: TypeAlias = str | pd.Timestamp
_FINEST_CELL_M, _MAX_CELLS = 25.0, 60_000


def _limits_s(minutes: Sequence[float]) -> list[float]:
    if not len(minutes) or not all(0 < each < np.inf for each in minutes):
        raise InputError("give one or more times in minutes, each above zero.")
    return sorted({60.0 * each for each in minutes})


def require_on_roads(model: Model, places: pd.DataFrame, *, noun: str) -> None:
    """A vehicle or site that is off the roads would silently cover nothing."""
    navigator = model.navigator("metric-2")
    found = navigator.places(
        *to_metres(model.network.crs, places.lat.to_numpy(), places.lon.to_numpy()), leaving=True
    ).found
    if not found.all():
        lost = places[~found].iloc[0]
        raise InputError(
            f"{noun} {lost.get('id', '')} at ({lost.lat}, {lost.lon}) is over {navigator.max_snap_m:,.0f} m "
            "from a connected road. "
            "Check it, with latitude first, or use roads that reach it."
        )


def isochrones(
    model: Model,
    lat: float,
    lon: float,
    *,
    minutes: Sequence[float],
    depart: When,
    vehicle_type: str | None = None,
    method: str = "best",
) -> pd.DataFrame:
    """One row per time, with `area_km2` and the WKT `geometry` of all that is reached within it.

    The areas are square cells of side `cell_m`, each in a band exactly if `predict` to its centre is within the time.
    So bands nest, and a hole is a place that is slow to reach or far from any road.
    """
    limits_s, origin, network = _limits_s(minutes), pd.DataFrame({"lat": [lat], "lon": [lon]}), model.network
    require_on_roads(model, origin, noun="the origin")
    navigator, slot = model.navigator(method), int(departure(model, depart, vehicle_type).slot[0])
    start = navigator.places(*to_metres(network.crs, origin.lat, origin.lon), leaving=True)
    reach = ShortestPathTrees(model.router, navigator.costs(slot), model.method(method).link_seconds(slot)).reach(
        start, within_s=2 * limits_s[-1] + 60
    )
    ends = np.hstack(
        [
            network.position(reach.link, offset_m)
            for offset_m in (reach.from_m, (reach.from_m + reach.to_m) / 2, reach.to_m)
        ]
    )
    low, high = ends.min(axis=1) - navigator.max_snap_m, ends.max(axis=1) + navigator.max_snap_m
    cell_m = max(_FINEST_CELL_M, float(np.ceil(np.sqrt(np.prod(high - low) / _MAX_CELLS))))
    x, y = np.meshgrid(*(np.arange(low[axis], high[axis], cell_m).round() + cell_m / 2 for axis in (0, 1)))
    centres = pd.DataFrame(np.column_stack(to_degrees(network.crs, x.ravel(), y.ravel())), columns=["lat", "lon"])
    times_s = travel_times(
        model, origin, centres, depart=depart, vehicle_type=vehicle_type, method=method, within_s=limits_s[-1]
    )
    # Every cell corner stays a vertex, so that bands which share an edge still do so in degrees.
    areas = [
        shapely.segmentize(_cells(times_s.reshape(x.shape) <= limit_s, x, y, cell_m), cell_m * 1.0001)
        for limit_s in limits_s
    ]
    in_degrees = shapely.transform(areas, lambda xy: np.column_stack(to_degrees(network.crs, *xy.round(3).T)[::-1]))
    geometry = shapely.to_wkt(shapely.orient_polygons(in_degrees), rounding_precision=7)
    return pd.DataFrame(
        {
            "minutes": np.array(limits_s) / 60,
            "area_km2": shapely.area(areas).round(-3) / 1e6,
            "cell_m": cell_m,
            "geometry": geometry,
        }
    )


def _cells(inside: Bools, x: Floats, y: Floats, cell_m: float) -> shapely.Geometry:
    edges = np.diff(inside.astype(int), axis=1, prepend=0, append=0)
    (row, start), (_, stop) = np.nonzero(edges == 1), np.nonzero(edges == -1)
    half = cell_m / 2
    runs = shapely.box(x[row, start] - half, y[row, start] - half, x[row, stop - 1] + half, y[row, start] + half)
    return shapely.multipolygons(shapely.get_parts(shapely.union_all(runs)))


@dataclass(frozen=True, eq=False)
class Coverage:
    shares: dict[float, float]  # by minutes: the share of the demand's weight that is reached
    # With `eta_s` and the `nearest` vehicle (empty beyond the longest time), `vehicles` within the shortest, and `gap`.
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
) -> Coverage:
    """Both tables are as `read_places` gives them. A gap is demand that nothing reaches within the shortest time."""
    limits_s = _limits_s(minutes)
    counts = vehicles.get("vehicles", pd.Series(1, index=vehicles.index))
    vehicles, counts = vehicles[counts > 0], counts[counts > 0].to_numpy()
    if vehicles.empty or not demand.weight.sum():
        raise InputError("coverage needs at least one vehicle, and some demand with a weight above zero.")
    require_on_roads(model, vehicles, noun="vehicle")
    times_s = travel_times(
        model, vehicles, demand, depart=depart, vehicle_type=vehicle_type, method=method, within_s=limits_s[-1]
    )
    times_s = np.where(np.isnan(times_s), np.inf, times_s)
    eta_s, reached = times_s.min(axis=0), np.isfinite(times_s).any(axis=0)
    table = demand.assign(
        eta_s=np.where(reached, eta_s.round(1), np.nan),
        nearest=pd.Series(vehicles["id"].to_numpy()[times_s.argmin(axis=0)], index=demand.index).where(reached),
        vehicles=(counts @ (times_s <= limits_s[0])).astype(int),
        gap=eta_s > limits_s[0],
    )
    return Coverage(
        {limit_s / 60: float(np.average(eta_s <= limit_s, weights=demand.weight)) for limit_s in limits_s}, table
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
) -> pd.DataFrame:
    """Vehicles by ETA to an incident, with the `chance` of arriving in time."""
    require_on_roads(model, pd.DataFrame({"lat": [lat], "lon": [lon]}), noun="the incident")
    queries = vehicles.rename(columns={"lat": "from_lat", "lon": "from_lon"}).assign(
        to_lat=lat, to_lon=lon, depart=depart
    )
    departure(model, depart, None)  # a bad time is one error, not one for each vehicle
    ranked = model.predict(queries, method=method, within_s=within_s, geometry=True).sort_values(
        "eta_s", kind="stable", ignore_index=True
    )
    ranked.insert(0, "rank", pd.Series(ranked.index + 1, dtype="Int64").where(ranked.eta_s.notna()))
    return ranked
