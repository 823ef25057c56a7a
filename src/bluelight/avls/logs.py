"""Read AVLS logs."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from bluelight.avls.clock_change import in_second_pass
from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.places import EASTING, LAT, LON, NORTHING, in_degrees, position_columns
from bluelight.files.tables import Source, Table
from bluelight.units import MPS_PER_KMH, MPS_PER_MPH

TIME = Column(
    "time",
    "time",
    required=True,
    aliases=(
        "timestamp",
        "datetime",
        "gps_time",
        "position_time",
        "time_utc",
        "timestamp_utc",
        "recorded_at",
        "fix_time",
        "time_of_day",
    ),
    date_aliases=("date", "gps_date", "day"),
)
CALLSIGN = Column(
    "callsign", "text", required=True, aliases=("vehicle_id", "vehicle", "unit", "unit_id", "resource", "ambulance")
)
INCIDENT = Column(
    "incident_id", "text", aliases=("incident", "incident_number", "incident_no", "mission_id", "mission")
)
VEHICLE_TYPE = Column("vehicle_type", "text", aliases=("resource_type", "responder_type", "unit_type"))
CATEGORY = Column("category", "text", aliases=("priority", "incident_category", "call_category"))
_DESTINATION = (
    Column("dest_lat", "number", aliases=("destination_lat", "end_lat", "target_lat")),
    Column("dest_lon", "number", aliases=("destination_lon", "end_lon", "target_lon", "dest_lng")),
)
# Each column of speeds, with the unit that its heading states.
_SPEEDS = {
    Column("speed_mph", "number", aliases=("mph",)): "mph",
    Column("speed_kmh", "number", aliases=("speed_kph", "kmh", "kph")): "km/h",
    Column("speed_mps", "number", aliases=("speed_ms",)): "m/s",
    Column("speed", "number", aliases=("velocity", "gps_speed")): None,
}
_MPS_PER = {"mph": MPS_PER_MPH, "km/h": MPS_PER_KMH, "m/s": 1.0}
_DETAILS = (
    INCIDENT,
    VEHICLE_TYPE,
    Column("status", "text", aliases=("vehicle_status", "status_code")),
    CATEGORY,
    Column("heading_deg", "number", aliases=("heading", "bearing", "course")),
    Column("fleet_number", "text", aliases=("fleet_no",)),
    Column("siren", "text", aliases=("blue_lights", "lights", "lights_and_siren", "beacon")),
    *_DESTINATION,
)
# Sweden's pings call the vehicle's position their start, and have one id for vehicle and mission.
_PING_CALLSIGN = replace(CALLSIGN, aliases=("id",))
_PING_LAT = replace(LAT, aliases=("start_lat",))
_PING_LON = replace(LON, aliases=("start_lon",))
_PING = (_PING_CALLSIGN, _PING_LAT, _PING_LON)
LOG_HEADINGS = (TIME, TIME.date_part, CALLSIGN, LAT, LON, EASTING, NORTHING, *_DETAILS, *_SPEEDS, *_PING)
LOG_NAMES = ("time", "callsign", "lat", "lon", "speed_mph", *(column.name for column in _DETAILS))  # once read
_SPEED_DECIMALS = 6


class _Speed(NamedTuple):
    column: Column
    mph_per_unit: float


def read_log(source: Source, *, timezone: str = "UTC", settings: ReadSettings | None = None) -> pd.DataFrame:
    """Every row of a log, typed, with its `line` and any `problem`. `timezone` serves for stamps with no offset."""
    return log_rows(Table(source, LOG_HEADINGS, settings), timezone=timezone)


def holds_log(table: Table) -> bool:
    """Whether it has every column that a log must have."""
    callsign = _usual_or_ping(table, CALLSIGN, _PING_CALLSIGN)
    lat = _usual_or_ping(table, LAT, _PING_LAT)
    lon = _usual_or_ping(table, LON, _PING_LON)
    return table.has(TIME, callsign) and (table.has(lat, lon) or table.has(EASTING, NORTHING))


def log_rows(table: Table, *, timezone: str) -> pd.DataFrame:
    speed = _find_speed(table)
    rows = table.read(_wanted_columns(table, speed), timezone=timezone)
    rows = in_degrees(rows, table.settings.crs)
    if speed:
        rows["speed_mph"] = (rows.pop(speed.column.name) * speed.mph_per_unit).round(_SPEED_DECIMALS)
    repeats = rows.pop("time_repeats").to_numpy()
    if repeats.any():
        rows.loc[in_second_pass(rows, repeats), "time"] += pd.Timedelta(hours=1)
    return rows.filter(["line", *LOG_NAMES, "problem"])


def _find_speed(table: Table) -> _Speed | None:
    column = next((column for column in _SPEEDS if table.has(column)), None)
    if column is None:
        return None
    unit = _SPEEDS[column] or table.settings.speed_unit
    if unit is None:
        raise InputError(
            f"{table.name}: its speed column names no unit. Set avls.speed_unit (or --speed-unit) to mph, km/h or m/s."
        )
    return _Speed(column, mph_per_unit=_MPS_PER[unit] / MPS_PER_MPH)


def _wanted_columns(table: Table, speed: _Speed | None) -> list[Column]:
    callsign = _usual_or_ping(table, CALLSIGN, _PING_CALLSIGN)
    lat = _usual_or_ping(table, LAT, _PING_LAT)
    lon = _usual_or_ping(table, LON, _PING_LON)
    columns = [TIME, callsign, *position_columns(table, lat, lon), *_DETAILS]
    if speed:
        columns.append(speed.column)
    return columns


def _usual_or_ping(table: Table, usual: Column, ping: Column) -> Column:
    """Only pings have a destination. In any other log, a heading such as `id` may mean anything."""
    if table.has(*_DESTINATION) and not table.has(usual):
        return ping
    return usual
