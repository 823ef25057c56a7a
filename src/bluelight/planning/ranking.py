"""Vehicles ranked by how soon they would arrive at an incident."""

import logging

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.models.departure import departure
from bluelight.models.model import Model
from bluelight.models.queries import require_known_kinds
from bluelight.planning.asking import When
from bluelight.planning.on_shift import describe_unknown_types, vehicles_on_shift
from bluelight.planning.positions import require_on_roads
from bluelight.planning.simulation.settings import SimulationSettings

log = logging.getLogger(__name__)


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
    for warning in filter(None, [fleet.describe_left_out(), describe_unknown_types(model, groups[groups.is_car])]):
        log.warning(warning)
    return groups.assign(vehicle_type=groups.vehicle_type.where(~groups.is_car, model.known_vehicles(groups)))
