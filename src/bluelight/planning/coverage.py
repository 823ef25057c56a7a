"""What can be reached in time: isochrones, a fleet's coverage of demand, and vehicles ranked for an incident."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import shapely

from bluelight.arrays import Floats, Ints
from bluelight.errors import InputError
from bluelight.models.closure import Closure
from bluelight.models.departure import departure, departure_slot
from bluelight.models.methods import Method
from bluelight.models.model import Model
from bluelight.models.navigation import Navigator
from bluelight.models.queries import require_known_kinds
from bluelight.models.travel_times import travel_times
from bluelight.models.vehicles import COMMONEST, UNKNOWN, vehicle_numbers, vehicle_numbers_or_commonest
from bluelight.network.projection import to_metres
from bluelight.planning.on_shift import OnShift, has_vehicles, vehicles_on_shift
from bluelight.planning.positions import require_on_roads
from bluelight.planning.raster import Raster
from bluelight.planning.response_clock import ResponseClock, describe_eta
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.routing.reach import ShortestPathTrees
from bluelight.words import quoted

log = logging.getLogger(__name__)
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

    - `nearest`: the station or vehicle that responds first, and `eta_s`, its time from dispatch as `predict` gives it.
    - `vehicles`: how many respond within the shortest time. Where none does, `gap` is true.
    - `response_s`: the time that is judged. It, `eta_s` and `nearest` are empty where it is over the longest time.
    """

    shares: dict[float, float]  # by minutes: the share of the demand's weight that is reached
    demand: pd.DataFrame
    meaning: str = ""  # what the times are
    notes: tuple[str, ...] = ()  # which vehicles were counted, and what was assumed
    stations: pd.DataFrame | None = None  # the rows of `vehicles` that have any on shift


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
    settings: SimulationSettings | None = None,
    from_dispatch: bool = False,
) -> Coverage:
    """Both tables are as `read_places` gives them. A gap is demand that nothing reaches within the shortest time.

    A response takes what the simulator would give it with these `settings`, no noise, and every ambulance and car that
    is on shift at `depart` free. With `from_dispatch`, it takes only the ETA of `predict`. `vehicle_type` is that of
    the ambulances whose row gives none, in place of `settings.ambulance_type`.
    """
    settings = settings or SimulationSettings()
    limits_s = _limits_s(minutes)
    if not has_vehicles(vehicles).any() or not demand.weight.sum():
        raise InputError("coverage needs at least one vehicle, and some demand with a weight above zero.")
    clock = ResponseClock.from_dispatch(model) if from_dispatch else ResponseClock.from_call(model, method, settings)
    if limits_s[-1] <= clock.call_handling_s:
        raise InputError(_describe_too_short(limits_s[-1], clock))
    ambulance_type = vehicle_type or settings.ambulance_type
    fleet = vehicles_on_shift(
        vehicles,
        time_s=float(departure(model, depart, vehicle_type).depart_s[0]),
        timezone=model.timezone,
        ambulance_type=ambulance_type,
        car_type=settings.car_type,
    )
    groups = fleet.groups
    require_on_roads(model, groups, noun="vehicle")

    types = vehicle_numbers_or_commonest(groups, model.vehicles)
    eta_s = np.empty((len(groups), len(demand)))
    for number in np.unique(types):
        eta_s[types == number] = travel_times(
            model,
            groups[types == number],
            demand,
            depart=depart,
            vehicle_type=model.vehicles[number] if model.vehicles else None,
            method=method,
            within_s=clock.longest_eta_s(limits_s[-1]),
            closure=closure,
        )
    under_way = groups.reindex(columns=["heading_deg"]).heading_deg.notna().to_numpy()
    response_s = clock.response_s(eta_s, types=types, under_way=under_way)
    response_s = np.where(response_s <= limits_s[-1], response_s, np.inf)

    first_s = response_s.min(axis=0, initial=np.inf)
    return Coverage(
        shares={limit_s / 60: float(np.average(first_s <= limit_s, weights=demand.weight)) for limit_s in limits_s},
        demand=_describe_demand(demand, groups, eta_s, response_s, shortest_s=limits_s[0]),
        meaning=describe_eta(model, method) if from_dispatch else clock.describe(type_number(model, ambulance_type)),
        notes=_list_notes(model, fleet, clock, settings, shortest_s=limits_s[0]),
        stations=vehicles.iloc[groups.station_row.unique()],
    )


def type_number(model: Model, vehicle_type: str) -> int:
    """A type that the model has not met is timed as the commonest."""
    return int(vehicle_numbers_or_commonest(pd.DataFrame({"vehicle_type": [vehicle_type]}), model.vehicles)[0])


def _describe_demand(
    demand: pd.DataFrame, groups: pd.DataFrame, eta_s: Floats, response_s: Floats, *, shortest_s: float
) -> pd.DataFrame:
    """The times are by row of `groups` and demand point. A row may stand for several vehicles."""
    first_s = response_s.min(axis=0, initial=np.inf)
    reached = np.flatnonzero(np.isfinite(first_s))
    first_group: Ints = response_s[:, reached].argmin(axis=0) if len(reached) else reached

    def where_reached(values: Any) -> Any:
        return pd.Series(values, index=reached).reindex(range(len(demand))).array

    vehicles_in_time = groups.vehicles.to_numpy() @ np.where(response_s <= shortest_s, 1, 0)
    return demand.assign(
        eta_s=where_reached(eta_s[first_group, reached].round(1)),
        nearest=where_reached(groups["id"].to_numpy()[first_group]),
        vehicles=vehicles_in_time.astype(int),
        gap=first_s > shortest_s,
        response_s=where_reached(first_s[reached].round(1)),
    )


def _list_notes(
    model: Model, fleet: OnShift, clock: ResponseClock, settings: SimulationSettings, *, shortest_s: float
) -> tuple[str, ...]:
    notes = [
        f"On shift: {fleet.describe_vehicles()}. Every vehicle is taken to be free, so no call waits.",
        fleet.describe_left_out(),
        _describe_unknown_types(model, fleet.groups),
    ]
    if settings.vehicles_to_a == 1 and fleet.groups.is_car.any():
        notes.append("Cars count here, but the simulator sends none while simulation.vehicles_to_a is 1.")
    if shortest_s <= clock.call_handling_s:
        notes.append(f"Note that {_describe_too_short(shortest_s, clock)}")
    return tuple(filter(None, notes))


def _describe_too_short(limit_s: float, clock: ResponseClock) -> str:
    return (
        f"call handling takes {clock.call_handling_s:g} s, which leaves no time to drive within {limit_s / 60:g} min "
        "of a call. Give a longer time, lower simulation.call_handling_s, or count from dispatch with --from-dispatch "
        "(from_dispatch in Python and in a request)."
    )


def _describe_unknown_types(model: Model, groups: pd.DataFrame) -> str:
    unknown = groups.vehicle_type[vehicle_numbers(groups, model.vehicles) == UNKNOWN].unique()
    if not len(unknown):
        return ""
    return (
        f"The model has not met {quoted(unknown)}, so such vehicles are timed as {model.vehicles[COMMONEST]}. Choose "
        f"from {', '.join(model.vehicles)}, in the stations' vehicle_type or simulation.ambulance_type and car_type."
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
    settings: SimulationSettings | None = None,
) -> pd.DataFrame:
    """Vehicles by ETA to an incident, with the `chance` of arriving in time. Both run from dispatch.

    `road_kind` says that the incident is on a street, motorway, bridge or tunnel, where its position may not show it.
    A station with no vehicle on shift is left out, with a warning. If the table has `cars`, which are of the type
    `settings.car_type`, each station is ranked by its quickest vehicle, and `is_car` says which that is.
    """
    incident = pd.DataFrame({"lat": [lat], "lon": [lon], "road_kind": [road_kind]})
    require_known_kinds(incident)
    require_on_roads(model, incident, noun="the incident")
    groups = _groups_to_rank(model, vehicles, depart, settings or SimulationSettings())
    origins = groups.rename(columns={"lat": "from_lat", "lon": "from_lon"})
    queries = origins.assign(to_lat=lat, to_lon=lon, to_road_kind=road_kind, depart=depart)
    predictions = model.predict(queries, method=method, within_s=within_s, geometry=True)
    if "cars" in vehicles:
        predictions["is_car"] = groups.is_car.to_numpy()
    by_eta = predictions.assign(station_row=groups.station_row.to_numpy()).sort_values("eta_s", kind="stable")
    ranked = by_eta.drop_duplicates("station_row", ignore_index=True).drop(columns="station_row")
    rank = pd.Series(ranked.index + 1, dtype="Int64")
    ranked.insert(0, "rank", rank.where(ranked.eta_s.notna()))
    return ranked


def _groups_to_rank(model: Model, vehicles: pd.DataFrame, depart: When, settings: SimulationSettings) -> pd.DataFrame:
    if "id" not in vehicles:
        vehicles = vehicles.assign(id=np.arange(1, len(vehicles) + 1))  # before any row is left out
    time_s = float(departure(model, depart, None).depart_s[0])  # a bad time is one error, not one for each vehicle
    fleet = vehicles_on_shift(
        vehicles, time_s=time_s, timezone=model.timezone, ambulance_type=None, car_type=settings.car_type
    )
    groups = fleet.groups
    if groups.empty:
        raise InputError(f"no vehicle is on shift at {depart}. Check the stations' vehicles, cars and shifts.")
    for warning in filter(None, [fleet.describe_left_out(), _describe_unknown_types(model, groups[groups.is_car])]):
        log.warning(warning)
    return groups.assign(vehicle_type=groups.vehicle_type.where(~groups.is_car, model.known_vehicles(groups)))
