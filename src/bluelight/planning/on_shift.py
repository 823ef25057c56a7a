"""The vehicles that a table of stations has on shift at a moment, and their types."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bluelight.arrays import Bools
from bluelight.models.model import Model
from bluelight.models.vehicles import COMMONEST, UNKNOWN, vehicle_numbers, vehicle_numbers_or_commonest
from bluelight.planning.simulation.shifts import list_shifts, require_sound_shifts, with_defaults
from bluelight.words import counted, quoted


@dataclass(frozen=True, eq=False)
class OnShift:
    """`groups` has a row for each station's ambulances and another for its cars, in the stations' order.

    A row has its station's columns, and the `station_row` that it came from. `is_car`, `vehicles` and `vehicle_type`
    are its own.
    """

    groups: pd.DataFrame
    empty_stations: int
    stations_off_shift: int

    def describe_vehicles(self) -> str:
        ambulances = int(self.groups.vehicles[~self.groups.is_car].sum())
        cars = int(self.groups.vehicles[self.groups.is_car].sum())
        return counted(ambulances, "ambulance") + (f" and {counted(cars, 'car')}" if cars else "")

    def describe_left_out(self) -> str:
        reasons = {"with no vehicle": self.empty_stations, "with none on shift": self.stations_off_shift}
        parts = [f"{counted(count, 'station')} {reason}" for reason, count in reasons.items() if count]
        return f"Left out {' and '.join(parts)}." if parts else ""


def vehicles_on_shift(
    stations: pd.DataFrame, *, time_s: float, timezone: str, ambulance_type: str | None, car_type: str | None
) -> OnShift:
    """As in the simulator, a station has one ambulance, no car and no end to its shift, unless it says otherwise.

    A station's own `vehicle_type` is that of its ambulances, in place of `ambulance_type`.
    """
    stations = with_defaults(stations)
    has_vehicle = has_vehicles(stations)
    is_on_shift = _is_on_shift(stations, time_s, timezone)
    staffed = stations.assign(station_row=stations.index)[is_on_shift]
    stated_type = staffed.reindex(columns=["vehicle_type"]).vehicle_type.astype(object)
    ambulances = staffed.assign(is_car=False, vehicle_type=stated_type.where(stated_type.notna(), ambulance_type))
    cars = staffed.assign(is_car=True, vehicle_type=car_type, vehicles=staffed.cars)
    groups = pd.concat([ambulances, cars]).sort_index(kind="stable")
    return OnShift(
        groups=groups[groups.vehicles > 0].reset_index(drop=True),
        empty_stations=int((~has_vehicle).sum()),
        stations_off_shift=int((has_vehicle & ~is_on_shift).sum()),
    )


def has_vehicles(stations: pd.DataFrame) -> Bools:
    return (with_defaults(stations)[["vehicles", "cars"]] > 0).any(axis=1).to_numpy()


def _is_on_shift(stations: pd.DataFrame, time_s: float, timezone: str) -> Bools:
    require_sound_shifts(stations)
    shifts = list_shifts(stations, start_s=time_s, end_s=time_s, timezone=timezone)
    under_way = [shift.vehicle for shift in shifts if shift.begins_s <= time_s]
    return np.isin(stations.index, under_way)


def type_number(model: Model, vehicle_type: str) -> int:
    """A type that the model has not met is timed as the commonest."""
    return int(vehicle_numbers_or_commonest(pd.DataFrame({"vehicle_type": [vehicle_type]}), model.vehicles)[0])


def describe_unknown_types(model: Model, groups: pd.DataFrame) -> str:
    unknown = groups.vehicle_type[vehicle_numbers(groups, model.vehicles) == UNKNOWN].unique()
    if not len(unknown):
        return ""
    return (
        f"The model has not met {quoted(unknown)}, so such vehicles are timed as {model.vehicles[COMMONEST]}. Choose "
        f"from {', '.join(model.vehicles)}, in the stations' vehicle_type or simulation.ambulance_type and car_type."
    )
