"""A fleet's coverage of demand: what it reaches in time while every vehicle is free."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints
from bluelight.errors import InputError
from bluelight.models.closure import Closure
from bluelight.models.departure import departure
from bluelight.models.model import Model
from bluelight.models.travel_times import travel_times
from bluelight.models.vehicles import vehicle_numbers_or_commonest
from bluelight.planning.asking import When, limits_in_seconds
from bluelight.planning.isochrones import isochrones
from bluelight.planning.on_shift import OnShift, describe_unknown_types, has_vehicles, type_number, vehicles_on_shift
from bluelight.planning.positions import require_on_roads
from bluelight.planning.ranking import rank_vehicles
from bluelight.planning.response_clock import ResponseClock, describe_eta
from bluelight.planning.simulation.settings import SimulationSettings

__all__ = ["Coverage", "When", "coverage", "isochrones", "rank_vehicles"]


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
    limits_s = limits_in_seconds(minutes)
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
        describe_unknown_types(model, fleet.groups),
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
