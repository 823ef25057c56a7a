"""The headings of a table of responses."""

from dataclasses import replace
from typing import NamedTuple

from bluelight.avls.logs import CALLSIGN, CATEGORY, VEHICLE_TYPE
from bluelight.files.columns import Column
from bluelight.files.places import EASTING, NORTHING
from bluelight.files.tables import Table


class End(NamedTuple):
    """The columns that may give one end of a drive."""

    lat: Column
    lon: Column
    easting: Column
    northing: Column

    def is_in(self, table: Table) -> bool:
        return table.has(self.lat, self.lon) or table.has(self.easting, self.northing)


def _joined(beginnings: tuple[str, ...], endings: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{beginning}_{ending}" for beginning in beginnings for ending in endings)


def _moment(*words: str) -> tuple[str, ...]:
    """The ways to head the time of an event, such as on_scene, on_scene_time and time_on_scene."""
    endings = ("time", "at", "datetime", "date_time", "dttm", "timestamp", "utc", "time_utc")
    return (*words, *_joined(words, endings), *_joined(("time", "date_and_time", "unit"), words))


def _end(*words: str) -> End:
    name = words[0]
    return End(
        lat=Column(f"{name}_lat", "number", aliases=_joined(words, ("lat", "latitude"))),
        lon=Column(f"{name}_lon", "number", aliases=_joined(words, ("lon", "longitude", "lng", "long"))),
        easting=Column(f"{name}_easting", "amount", aliases=_joined(words, ("easting", "x"))),
        northing=Column(f"{name}_northing", "amount", aliases=_joined(words, ("northing", "y"))),
    )


def _headed_as(column: Column, other: Column) -> Column:
    return replace(column, aliases=(other.name, *other.aliases))


# Where a tuple holds several ways to give one thing, the first that a table has is used.
_SET_OFF = ("depart", "departed", "departure", "en_route", "responding", "mobile", "start")
_DEPART = Column(
    "depart",
    "time",
    required=True,
    aliases=(*_moment(*_SET_OFF), "response_dttm"),
    date_aliases=("depart_date", "departure_date", "date"),
)
DEPARTS = (_DEPART, replace(_DEPART, aliases=_moment("dispatch", "dispatched", "mobilised", "mobilized", "activated")))

ARRIVE = Column(
    "arrive",
    "time",
    aliases=_moment("arrive", "arrived", "arrival", "on_scene", "at_scene", "arrived_on_scene"),
    date_aliases=("arrive_date", "arrival_date"),
)
ARRIVE_SAME_DAY = replace(ARRIVE, date_aliases=("arrive_date", *_DEPART.date_aliases))
# A "response time" is left out: it runs from the call, and not from the departure.
_SPANS = (
    "duration",
    "travel",
    "travel_time",
    "travel_duration",
    "drive_time",
    "driving_time",
    "journey_time",
    "actual",
)
SECONDS = Column("duration_s", "amount", aliases=_joined(_SPANS, ("s", "sec", "secs", "seconds", "in_seconds")))
MINUTES = Column("duration_min", "number", aliases=_joined(_SPANS, ("min", "mins", "minutes", "in_minutes")))
ARRIVALS = (ARRIVE, SECONDS, MINUTES)
NO_UNIT = Column("duration", "text", aliases=_SPANS)

_FROM = _end("from", "origin", "start")
STARTS = (_FROM, End(*map(_headed_as, _FROM, _end("station", "base"))))
_TO = _end("to", "destination", "dest", "end")
_SCENE = End(*map(_headed_as, _TO, _end("scene", "incident", "call")))
_ONLY_POSITION = End(
    lat=replace(_TO.lat, aliases=("lat", "latitude")),
    lon=replace(_TO.lon, aliases=("lon", "longitude", "lng", "long")),
    easting=_headed_as(_TO.easting, EASTING),
    northing=_headed_as(_TO.northing, NORTHING),
)
# The scene comes first, since a table that has both means the hospital by its destination.
DESTINATIONS = (_SCENE, _TO, _ONLY_POSITION)

_STATION_WORDS = ("station", "from_station", "home_station", "deployed_from_station", "base")
STATION = Column("station", "text", aliases=(*_STATION_WORDS, *_joined(_STATION_WORDS, ("id", "no", "number", "code"))))
STATIONS = (STATION, replace(STATION, aliases=_joined(_STATION_WORDS, ("name",))))
LABELS = (replace(CALLSIGN, required=False), VEHICLE_TYPE, CATEGORY)

_ENDS = [column for end in (*STARTS, *DESTINATIONS) for column in end]
_DATES = (_DEPART.date_part, ARRIVE.date_part)
RESPONSE_HEADINGS = (*DEPARTS, *ARRIVALS, *_DATES, *_ENDS, *STATIONS, *LABELS)
_TRIP_LEG = (Column("leg", "text"), Column("length_m", "amount"))


def first_column(table: Table, choices: tuple[Column, ...]) -> Column | None:
    return next((column for column in choices if table.has(column)), None)


def first_end(table: Table, choices: tuple[End, ...]) -> End | None:
    return next((end for end in choices if end.is_in(table)), None)


def resembles_responses(table: Table) -> bool:
    """Whether it is nearer to responses than to a log, so that their reader should say what it lacks."""
    departs = first_column(table, DEPARTS) is not None
    goes_somewhere = first_end(table, DESTINATIONS) is not None
    return departs and goes_somewhere


def holds_responses(table: Table) -> bool:
    arrives = first_column(table, ARRIVALS) is not None
    starts = first_end(table, STARTS) is not None or first_column(table, STATIONS) is not None
    return resembles_responses(table) and arrives and starts


def holds_trips(table: Table) -> bool:
    """Movements have every column of responses, but include the drives to hospital and back to the station."""
    return table.has(*_TRIP_LEG)
