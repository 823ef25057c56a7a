"""Read tables of places: stations, hospitals, population and demand."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.tables import Source, Table, require_sound

LAT = Column("lat", "number", required=True, aliases=("latitude", "gps_lat", "station_latitude"))
LON = Column("lon", "number", required=True, aliases=("longitude", "lng", "long", "gps_lon", "station_longitude"))
EASTING = Column("easting", "amount", required=True, aliases=("x", "east", "eastings", "easting_rounded"))
NORTHING = Column("northing", "amount", required=True, aliases=("y", "north", "northings", "northing_rounded"))
NUMBERED_BY_ROW = "numbered_by_row"  # among the `attrs` of places whose ids no other table can know
PLACE_DETAILS = (
    Column("id", "text", aliases=("name", "site", "station", "station_name", "hospital", "demand_id")),
    Column("weight", "amount", aliases=("population", "demand", "calls")),
    Column("vehicles", "number", aliases=("ambulances",)),
    Column("cars", "number"),
    Column("shift_start_h", "number"),
    Column("shift_hours", "number"),
    Column("vehicle_type", "text"),
    Column("heading_deg", "number"),
)


def position_columns(table: Table, lat: Column = LAT, lon: Column = LON) -> tuple[Column, Column]:
    """Degrees if the table has them, or else projected coordinates."""
    if table.has(lat, lon) or not table.has(EASTING, NORTHING):
        return lat, lon
    require_crs(table)
    return NORTHING, EASTING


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
    table = Table(source, (LAT, LON, EASTING, NORTHING, *PLACE_DETAILS), settings)
    rows = table.read([*position_columns(table), *_detail_columns(table, needs_weight=needs_weight)])
    rows = in_degrees(require_sound(rows, table.name), table.settings.crs)
    if "id" not in rows:
        rows["id"] = (rows.index + 1).astype("str")
        rows.attrs[NUMBERED_BY_ROW] = True
    if "weight" not in rows:
        rows["weight"] = 1.0
    counts = rows.filter(["weight", "vehicles", "cars"])
    _refuse_any(rows[rows["id"].duplicated()], table.name, "repeats an earlier id")
    _refuse_any(rows[(counts < 0).any(axis=1)], table.name, "has a negative count")
    details = [column.name for column in PLACE_DETAILS if column.name != "id"]
    return rows.filter(["id", "lat", "lon", *details])


def _detail_columns(table: Table, *, needs_weight: bool) -> list[Column]:
    """A detail that the table has must be filled in on every row. Only a vehicle's heading may be left blank."""
    required = {column.name for column in PLACE_DETAILS if table.has(column)} - {"heading_deg"}
    if needs_weight:
        required.add("weight")
    return [replace(column, required=column.name in required) for column in PLACE_DETAILS]


def _refuse_any(bad: pd.DataFrame, source: str, fault: str) -> None:
    if len(bad):
        raise InputError(f"{source}, line {bad.line.iloc[0]}: {fault}. Mend or remove the row.")
