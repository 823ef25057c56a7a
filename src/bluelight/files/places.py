"""Read tables of places: stations, hospitals, population and demand."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings, plain
from bluelight.files.tables import Source, Table, require_sound
from bluelight.words import counted, quoted

log = logging.getLogger(__name__)
LAT = Column(
    "lat",
    "number",
    required=True,
    aliases=("latitude", "gps_lat", "station_latitude"),
    fallbacks=("gps_latitude", "lat_deg", "latitude_deg", "latitude_degrees", "lat_dd", "lat_wgs84", "latitude_wgs84"),
)
LON = Column(
    "lon",
    "number",
    required=True,
    aliases=("longitude", "lng", "long", "gps_lon", "station_longitude"),
    fallbacks=(
        *("gps_longitude", "gps_long", "gps_lng", "lon_deg", "longitude_deg", "longitude_degrees"),
        *("lon_dd", "long_dd", "lon_wgs84", "longitude_wgs84"),
    ),
)
EASTING = Column(
    "easting",
    "amount",
    required=True,
    aliases=("x", "east", "eastings", "easting_rounded"),
    fallbacks=("point_x", "x_coord", "x_coordinate", "coord_x"),
)
NORTHING = Column(
    "northing",
    "amount",
    required=True,
    aliases=("y", "north", "northings", "northing_rounded"),
    fallbacks=("point_y", "y_coord", "y_coordinate", "coord_y"),
)
_PAIR_HEADINGS = (
    *("lat_lon", "lat_long", "lat_lng", "lon_lat", "long_lat", "lng_lat", "latitude_longitude", "geo_point_2d"),
    *("wkt", "geometry", "geom", "the_geom", "point", "geo_point", "coordinates", "coords", "geolocation"),
    *("georeference", "geocoded_column", "location_1", "case_location", "position", "location"),
)
_PAIR = (
    Column("lat", "pair_lat", required=True, fallbacks=_PAIR_HEADINGS),
    Column("lon", "pair_lon", required=True, fallbacks=_PAIR_HEADINGS),
)
POSITION_HEADINGS = (LAT, LON, EASTING, NORTHING, replace(_PAIR[0], name="position"))  # by which to find a header
NUMBERED_BY_ROW = "numbered_by_row"  # among the `attrs` of places whose ids no other table can know
PLACE_DETAILS = (
    Column("id", "text", aliases=("station", "hospital", "site", "demand_id"), fallbacks=("name", "station_name")),
    Column(
        "weight",
        "amount",
        aliases=("population", "demand", "calls"),
        fallbacks=("residents", "people", "inhabitants", "pop", "total_population", "incidents"),
    ),
    Column("vehicles", "number", aliases=("ambulances",)),
    Column("cars", "number"),
    Column("shift_start_h", "number"),
    Column("shift_hours", "number"),
    Column("vehicle_type", "text"),
    Column("heading_deg", "bearing", fallbacks=("heading", "bearing", "course")),
    Column("road_kind", "text"),
)
_MAY_BE_BLANK = {"heading_deg", "road_kind"}
_RESIDENTS = {"population", "residents", "people", "inhabitants", "pop", "totalpopulation"}


def position_columns(table: Table, lat: Column = LAT, lon: Column = LON) -> tuple[Column, Column]:
    """Degrees if the table has them, or else projected coordinates, or else one column that holds both."""
    if table.has(lat, lon):
        return lat, lon
    if table.has(EASTING, NORTHING):
        return NORTHING, EASTING
    if table.has(*_PAIR) and not table.has(lat) and not table.has(lon):
        return _PAIR
    return lat, lon


def read_located(table: Table, columns: Sequence[Column], *, noun: str, timezone: str = "UTC") -> pd.DataFrame:
    """Sound rows with `lat` and `lon`. Those with no position are counted and left out."""
    position = [replace(column, may_be_blank=True) for column in position_columns(table, *_prefixed(table))]
    rows = require_sound(table.read([*position, *columns], timezone=timezone), table.name)
    rows = with_degrees(rows, table)
    is_blank = rows.lat.isna() | rows.lon.isna() | ((rows.lat == 0) & (rows.lon == 0))
    if is_blank.all():
        raise InputError(f"{table.name}: none of its rows has a position.")
    if is_blank.any():
        log.warning(
            f"{table.name}: left out {counted(is_blank.sum(), noun)} with no position; the first is on line "
            f"{rows.line[is_blank].iloc[0]}."
        )
    return rows[~is_blank]


def _prefixed(table: Table) -> tuple[Column, Column]:
    """A table of places has one position, so its heading may be anything that ends in latitude or longitude."""
    lats = [heading for heading in table.headings if re.search(r"latitude$|[\W_]lat$", heading, re.IGNORECASE)]
    lons = [heading for heading in table.headings if re.search(r"longitude$|[\W_](long?|lng)$", heading, re.IGNORECASE)]
    if table.has(LAT, LON) or not (lats and lons):
        return LAT, LON
    return replace(LAT, aliases=tuple(lats)), replace(LON, aliases=tuple(lons))


def with_degrees(rows: pd.DataFrame, table: Table) -> pd.DataFrame:
    """GIS tools head degrees X and Y too, and no projection's coordinates are all so small."""
    if "easting" not in rows:
        return rows
    are_degrees = not ((rows.easting.abs() > 180) | (rows.northing.abs() > 90)).any()
    if are_degrees and table.settings.crs is None:
        return rows.rename(columns={"easting": "lon", "northing": "lat"})
    require_crs(table)
    return in_degrees(rows, table.settings.crs)


def require_crs(table: Table) -> None:
    if table.settings.crs is None:
        raise InputError(
            f"{table.name}: has projected coordinates, and does not say in what projection. Set avls.crs (or "
            "--crs), as in EPSG:27700."
        )


def parse_crs(crs: str) -> CRS:
    try:
        return CRS(crs)
    except CRSError:
        raise InputError(f"{crs!r} is not a known projection. Give a code such as EPSG:27700.") from None


def in_degrees(rows: pd.DataFrame, crs: str | None) -> pd.DataFrame:
    """With `lat` and `lon` in place of any `easting` and `northing`."""
    if "easting" not in rows or crs is None:
        return rows
    east = rows.pop("easting")
    north = rows.pop("northing")
    to_degrees = Transformer.from_crs(parse_crs(crs), "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(east.to_numpy(), north.to_numpy())
    unset = (east == 0) & (north == 0)  # the same fault as a fix at (0, 0) degrees
    return rows.assign(lat=np.where(unset, 0.0, lat), lon=np.where(unset, 0.0, lon))


def read_places(source: Source, *, settings: ReadSettings | None = None, needs_weight: bool = False) -> pd.DataFrame:
    """`id`, `lat`, `lon` and `weight`, and any other detail given. Ids default to row numbers, and weights to 1."""
    table = Table(source, (*POSITION_HEADINGS, *PLACE_DETAILS), settings)
    rows = read_located(table, _detail_columns(table, needs_weight=needs_weight), noun="place")
    if "id" not in rows:
        rows["id"] = (rows.index + 1).astype("str")
        rows.attrs[NUMBERED_BY_ROW] = True
    if "weight" not in rows and "vehicles" not in rows:
        warn_of_unread_numbers(table, wanted="weight or vehicles")
    if "weight" not in rows:
        rows["weight"] = 1.0
    elif plain(table.used["weight"]) not in ("weight", "population"):
        log.info(f"{table.name}: each place is weighted by {quoted([table.used['weight']])}.")
    if "road_kind" not in rows and plain(table.used.get("weight", "")) in _RESIDENTS:
        rows["road_kind"] = "street"  # the centre of a district may fall on a motorway, but nobody lives there
    counts = rows.filter(["weight", "vehicles", "cars"])
    _refuse_any(rows[rows["id"].duplicated()], table.name, "repeats an earlier id")
    _refuse_any(rows[(counts < 0).any(axis=1)], table.name, "has a negative count")
    details = [column.name for column in PLACE_DETAILS if column.name != "id"]
    return rows.filter(["id", "lat", "lon", *details]).reset_index(drop=True)


def warn_of_unread_numbers(table: Table, *, wanted: str) -> None:
    """For a table that lacks a count, and so takes it to be 1."""
    unread = table.unread_numbers()
    if unread:
        log.warning(
            f"{table.name}: every row counts as 1, and the numbers under {quoted(unread)} are not read. If they are "
            f"the {wanted}, head the column so, or map it under avls.columns."
        )


def _detail_columns(table: Table, *, needs_weight: bool) -> list[Column]:
    """A detail that the table has must be filled in on every row. Only a heading or a kind of road may be blank."""
    required = {column.name for column in PLACE_DETAILS if table.has(column)} - _MAY_BE_BLANK
    if needs_weight:
        required.add("weight")
    return [replace(column, required=column.name in required) for column in PLACE_DETAILS]


def _refuse_any(bad: pd.DataFrame, source: str, fault: str) -> None:
    if len(bad):
        raise InputError(f"{source}, line {bad.line.iloc[0]}: {fault}. Mend or remove the row.")
