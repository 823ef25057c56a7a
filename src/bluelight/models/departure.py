"""A time of departure and a vehicle type, as a user gives them."""

import re

import pandas as pd

from bluelight.errors import InputError
from bluelight.files.columns import Column
from bluelight.files.tables import read_table
from bluelight.models.model import Model
from bluelight.models.queries import Queries
from bluelight.models.vehicles import UNKNOWN, vehicle_numbers

_DATE_ALONE = re.compile(r"\d{4}-\d\d-\d\d")


def departure(model: Model, depart: str | pd.Timestamp, vehicle_type: str | None) -> Queries:
    """One query, of which only the time and the vehicle type mean anything."""
    if _DATE_ALONE.fullmatch(str(depart)):
        depart = f"{depart}T00:00"
    column = Column("depart", "time", required=True)
    when = read_table(pd.DataFrame({"depart": [depart]}), [column], timezone=model.timezone)
    if when.problem.notna().any():
        raise InputError(f"{when.problem[0]}. Write it as 2024-03-01T08:30.")
    row = when.assign(vehicle_type=vehicle_type, from_lat=0.0, from_lon=0.0, to_lat=0.0, to_lon=0.0)
    if vehicle_numbers(row, model.vehicles)[0] == UNKNOWN:
        raise InputError(f"vehicle type {vehicle_type!r} is not one of {', '.join(model.vehicles)}.")
    return model.to_queries(row)


def departure_slot(model: Model, depart: str | pd.Timestamp, vehicle_type: str | None) -> int:
    return int(departure(model, depart, vehicle_type).slot[0])
