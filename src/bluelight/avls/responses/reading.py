"""Read a table of responses."""

from dataclasses import replace

import pandas as pd

from bluelight.avls.months import assign_months
from bluelight.avls.responses import headings
from bluelight.avls.responses.headings import End, first_column, first_end
from bluelight.errors import InputError
from bluelight.files.columns import Column
from bluelight.files.places import in_degrees, require_crs
from bluelight.files.tables import Table
from bluelight.network.extent import check_place
from bluelight.network.roads import RoadNetwork

LABEL_NAMES = ("callsign", "vehicle_type", "category", "station")
END_NAMES = ("from_lat", "from_lon", "to_lat", "to_lon")
RESPONSE_NAMES = ("depart", "actual_s", *END_NAMES, *LABEL_NAMES)  # once read
_HOUR = pd.Timedelta(hours=1)
_DAY = pd.Timedelta(days=1)


def response_rows(table: Table, *, timezone: str) -> pd.DataFrame:
    """Every row, with all of `RESPONSE_NAMES`, its `line` and any `problem`. With no arrival, `actual_s` is NaN."""
    depart = first_column(table, headings.DEPARTS) or headings.DEPARTS[0]
    columns = [depart, _arrival_column(table), *_start_columns(table), *_destination_columns(table), *headings.LABELS]
    rows = table.read(columns, timezone=timezone)
    if "arrive" in rows:
        rows = _timed_by_arrival(rows, shares_date=_shares_date(table))
    elif headings.MINUTES.name in rows:
        rows["actual_s"] = (60 * rows[headings.MINUTES.name]).round(3)
    else:
        rows["actual_s"] = rows[headings.SECONDS.name]
    for end in ("from", "to"):
        rows = _with_end_in_degrees(rows, end, table.settings.crs)
    rows = rows.reindex(columns=["line", *RESPONSE_NAMES, "problem"])
    return rows.astype(dict.fromkeys([*LABEL_NAMES, "problem"], "str"))


def response_months(rows: pd.DataFrame, *, source: str, newest_known_s: float | None) -> tuple[pd.Series, pd.Series]:
    """Each row's month of departure, and its `problem` with impossible times added."""
    as_fixes = positions(rows, "to").assign(time=rows.depart, line=rows.line, problem=rows.problem)
    month, problem = assign_months(as_fixes, source=source, newest_known_s=newest_known_s)
    return month, problem.astype("str")


def check_ends(rows: pd.DataFrame, network: RoadNetwork, source: str) -> None:
    """Refuse a table whose destinations, or whose starts, are all far from the roads."""
    check_place(positions(rows, "to"), network, source, noun="destinations")
    starts = positions(rows, "from")
    check_place(starts[has_position(starts)], network, source, noun="starts")


def positions(rows: pd.DataFrame, end: str) -> pd.DataFrame:
    """`end` is from or to."""
    return pd.DataFrame({"lat": rows[f"{end}_lat"], "lon": rows[f"{end}_lon"]})


def has_position(points: pd.DataFrame) -> pd.Series:
    unset = (points.lat == 0) & (points.lon == 0)
    return points.lat.notna() & points.lon.notna() & ~unset


def _arrival_column(table: Table) -> Column:
    column = first_column(table, headings.ARRIVALS)
    if column == headings.ARRIVE and not table.has(column.date_part):
        return headings.ARRIVE_SAME_DAY
    if column:
        return column
    if table.has(headings.NO_UNIT):
        raise InputError(
            f"{table.name}: its duration column names no unit. Head it duration_s or duration_min, or map it to one "
            "of those under avls.columns in params.yaml."
        )
    raise InputError(
        f"{table.name}: does not say when the vehicles arrived, which responses must and queries do not. Head that "
        "column arrive, duration_s or duration_min, or map it under avls.columns in params.yaml."
    )


def _start_columns(table: Table) -> list[Column]:
    end = first_end(table, headings.STARTS)
    station = first_column(table, headings.STATIONS)
    if not end and not station:
        raise InputError(
            f"{table.name}: does not say where the vehicles started. It needs from_lat and from_lon, or station. "
            "Rename the columns, or map them under avls.columns in params.yaml."
        )
    columns = _position_columns(table, end) if end else []
    return [*columns, station] if station else columns


def _destination_columns(table: Table) -> list[Column]:
    end = first_end(table, headings.DESTINATIONS) or headings.DESTINATIONS[0]
    return [replace(column, required=True) for column in _position_columns(table, end)]


def _position_columns(table: Table, end: End) -> list[Column]:
    if table.has(end.lat, end.lon) or not table.has(end.easting, end.northing):
        return [end.lat, end.lon]
    require_crs(table)
    return [end.easting, end.northing]


def _with_end_in_degrees(rows: pd.DataFrame, end: str, crs: str | None) -> pd.DataFrame:
    if f"{end}_easting" not in rows:
        return rows
    projected = pd.DataFrame({"easting": rows[f"{end}_easting"], "northing": rows[f"{end}_northing"]})
    degrees = in_degrees(projected.dropna(), crs)
    return rows.join(degrees.add_prefix(f"{end}_"))


def _shares_date(table: Table) -> bool:
    """Whether both times took their date from one column."""
    return "arrive_date" in table.used and table.used["arrive_date"] == table.used.get("depart_date")


def _timed_by_arrival(rows: pd.DataFrame, *, shares_date: bool) -> pd.DataFrame:
    """A time in the hour that the clocks repeat was read as of its first pass. The other time may show otherwise."""
    depart = rows.depart
    arrive = rows.arrive
    if shares_date:
        after_midnight = depart - arrive > _DAY / 2
        arrive = arrive.mask(after_midnight, arrive + _DAY)
    # An arrival only just before its departure is a slip of the crew's, and not of the clocks.
    arrives_in_second_pass = rows.arrive_repeats & (depart - arrive > _HOUR / 2)
    arrive = arrive.mask(arrives_in_second_pass, arrive + _HOUR)
    departs_in_second_pass = rows.depart_repeats & (arrive - depart >= _HOUR)
    depart = depart.mask(departs_in_second_pass, depart + _HOUR)
    return rows.assign(depart=depart, actual_s=(arrive - depart).dt.total_seconds())
