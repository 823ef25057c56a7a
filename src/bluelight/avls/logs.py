"""Read AVLS logs."""

import logging
from dataclasses import replace
from functools import partial
from itertools import chain

import pandas as pd

from bluelight.avls.clock_change import with_second_passes
from bluelight.avls.unnamed_vehicles import callsigns_of_unnamed, vehicle_names
from bluelight.files.batches import Batches
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.places import EASTING, LAT, LON, NORTHING, POSITION_HEADINGS, position_columns, with_degrees
from bluelight.files.tables import Source, Table
from bluelight.files.values.measures import parse_flags
from bluelight.words import quoted

log = logging.getLogger(__name__)
_NO_LABEL = ("null", "\\n", "n/a", "#n/a", "nan", "none", "-")  # as databases export an empty cell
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
    fallbacks=("device_time",),
)
CALLSIGN = Column(
    "callsign",
    "text",
    required=True,
    aliases=("vehicle_id", "vehicle", "unit", "unit_id", "resource", "ambulance"),
    fallbacks=("device_id", "vehicle_name", "unit_name", "tracker_id", "imei", "registration"),
)
INCIDENT = Column(
    "incident_id",
    "text",
    aliases=("incident", "incident_number", "incident_no", "mission_id", "mission"),
    blanks=_NO_LABEL,
)
VEHICLE_TYPE = Column("vehicle_type", "text", aliases=("resource_type", "responder_type", "unit_type"))
CATEGORY = Column("category", "text", aliases=("priority", "incident_category", "call_category"), blanks=_NO_LABEL)
_DESTINATION = (
    Column("dest_lat", "number", aliases=("destination_lat", "end_lat", "target_lat")),
    Column("dest_lon", "number", aliases=("destination_lon", "end_lon", "target_lon", "dest_lng")),
)
_SPEEDS = (
    Column("speed_mph", "speed", aliases=("mph",), unit="mph"),
    Column("speed_kmh", "speed", aliases=("speed_kph", "kmh", "kph"), fallbacks=("speed_kmph",), unit="km/h"),
    Column("speed_mps", "speed", aliases=("speed_ms",), unit="m/s"),
    Column("speed_knots", "speed", aliases=("speed_kn", "speed_kt", "speed_kts", "knots"), unit="knots"),
    Column("speed", "speed", aliases=("velocity", "gps_speed")),
)
# By the headings that give away a tool's export, the unit of its `speed`. These are Traccar's.
_SPEED_UNIT_OF_EXPORTS = {("device_id", "fix_time", "server_time"): "knots"}
_VALID = Column("valid", "text", fallbacks=("gps_valid", "fix_valid", "is_valid", "validity", "gps_fix", "fix_quality"))
_INVALID = "the tracker marked the fix as invalid"
_DETAILS = (
    INCIDENT,
    VEHICLE_TYPE,
    Column("status", "text", aliases=("vehicle_status", "status_code")),
    CATEGORY,
    Column("heading_deg", "bearing", aliases=("heading", "bearing", "course"), fallbacks=("course_deg", "bearing_deg")),
    Column("fleet_number", "text", aliases=("fleet_no",)),
    Column("siren", "text", aliases=("blue_lights", "lights", "lights_and_siren", "beacon")),
    *_DESTINATION,
)
# Sweden's pings call the vehicle's position their start, and have one id for vehicle and mission.
_PING_CALLSIGN = replace(CALLSIGN, aliases=("id",))
_PING_LAT = replace(LAT, aliases=("start_lat",))
_PING_LON = replace(LON, aliases=("start_lon",))
_PING = (_PING_CALLSIGN, _PING_LAT, _PING_LON)
LOG_HEADINGS = (TIME, TIME.date_part, CALLSIGN, *POSITION_HEADINGS, _VALID, *_DETAILS, *_SPEEDS, *_PING)
LOG_NAMES = ("time", "callsign", "lat", "lon", "speed_mph", *(column.name for column in _DETAILS))  # once read
_TRACK_NAMES = ("time", "time_repeats", "lat", "lon", "incident_id", "problem")  # which show how many vehicles it has
_SPEED_DECIMALS = 6


def read_log(source: Source, *, timezone: str = "UTC", settings: ReadSettings | None = None) -> pd.DataFrame:
    """Every row of a log, typed, with its `line` and any `problem`. `timezone` serves for stamps with no offset.

    A log with no column for the vehicle is one vehicle's, which is named after the file.
    """
    (vehicle,) = vehicle_names([source])
    return log_rows(Table(source, LOG_HEADINGS, settings), timezone=timezone, vehicle=vehicle)


def holds_log(table: Table) -> bool:
    """Whether it has every column that a log must have."""
    callsign = _usual_or_ping(table, CALLSIGN, _PING_CALLSIGN)
    lat = _usual_or_ping(table, LAT, _PING_LAT)
    lon = _usual_or_ping(table, LON, _PING_LON)
    return table.has(TIME, callsign) and (table.has(lat, lon) or table.has(EASTING, NORTHING))


def log_rows(table: Table, *, timezone: str, vehicle: str) -> pd.DataFrame:
    """`vehicle` is the callsign if the table has no column for one."""
    return log_batches(table, timezone=timezone, vehicle=vehicle).whole()


def log_batches(table: Table, *, timezone: str, vehicle: str) -> Batches:
    """The same rows as `log_rows` gives, for a log that may be too long for memory."""
    speed = _find_speed(table)
    rows = table.read_batches(_wanted_columns(table, speed), timezone=timezone)
    if "easting" in rows:
        rows = rows.assign(partial(with_degrees, table=table), ["easting", "northing"])
    if speed:
        rows = rows.assign(lambda batch: {"speed_mph": batch[speed.name].round(_SPEED_DECIMALS)}, [speed.name])
    if _VALID.name in rows:
        _warn_of_unknown_flags(rows, table)
        rows = rows.assign(_mark_invalid_fixes, [_VALID.name, "problem"])
    if "callsign" not in rows:
        callsigns = callsigns_of_unnamed(rows.whole(_TRACK_NAMES), table, vehicle)
        rows = rows.assign(lambda batch: {"callsign": callsigns.loc[batch.index]}, [])
    return with_second_passes(rows).filter(["line", *LOG_NAMES, "problem"])


def _warn_of_unknown_flags(rows: Batches, table: Table) -> None:
    each_batch = rows.map(lambda batch: batch.valid.dropna().unique(), [_VALID.name])
    flags = pd.Series(list(dict.fromkeys(chain.from_iterable(each_batch))), dtype="str")
    unknown = flags[parse_flags(flags).isna()]
    if len(unknown):
        log.warning(
            f"{table.name}, column {table.used[_VALID.name]}: {quoted(unknown)} is neither yes nor no, so those fixes "
            "are taken to be valid."
        )


def _mark_invalid_fixes(rows: pd.DataFrame) -> dict[str, pd.Series]:
    is_invalid = parse_flags(rows.valid) == 0
    if not is_invalid.any():
        return {"problem": rows.problem}
    return {"problem": rows.problem.astype("str").mask(is_invalid, _INVALID).astype("category")}


def _find_speed(table: Table) -> Column | None:
    column = next((column for column in _SPEEDS if table.has(column)), None)
    if column is None or column.unit or table.settings.speed_unit:
        return column
    for headings, unit in _SPEED_UNIT_OF_EXPORTS.items():
        if table.has(*(Column(heading, "text") for heading in headings)):
            return replace(column, unit=unit)
    return column


def _wanted_columns(table: Table, speed: Column | None) -> list[Column]:
    callsign = _usual_or_ping(table, CALLSIGN, _PING_CALLSIGN)
    lat = _usual_or_ping(table, LAT, _PING_LAT)
    lon = _usual_or_ping(table, LON, _PING_LON)
    must_name_vehicles = table.has(callsign) or callsign.name in table.settings.columns
    columns = [TIME, replace(callsign, required=must_name_vehicles), *position_columns(table, lat, lon), *_DETAILS]
    return [*columns, _VALID, speed] if speed else [*columns, _VALID]


def _usual_or_ping(table: Table, usual: Column, ping: Column) -> Column:
    """Only pings have a destination. In any other log, a heading such as `id` may mean anything."""
    if table.has(*_DESTINATION) and not table.has(usual):
        return ping
    return usual
