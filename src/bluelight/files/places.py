"""Read tables of places: stations, hospitals, population and demand."""

from dataclasses import replace

import pandas as pd
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from bluelight.errors import InputError
from bluelight.files.columns import Column, ReadSettings
from bluelight.files.tables import Source, Table, require_sound

LAT = Column("lat", "number", True, ("latitude", "gps_lat", "station_latitude"))
LON = Column("lon", "number", True, ("longitude", "lng", "long", "gps_lon", "station_longitude"))
EASTING = Column("easting", "amount", True, ("x", "east", "eastings", "easting_rounded"))
NORTHING = Column("northing", "amount", True, ("y", "north", "northings", "northing_rounded"))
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
    if table.settings.crs is None:
        raise InputError(
            f"{table.name}: has projected coordinates, and does not say in what projection. Set avls.crs (or "
            "--crs), as in EPSG:27700."
        )
    return NORTHING, EASTING


def parse_crs(crs: str) -> CRS:
    try:
        return CRS(crs)
    except CRSError:
        raise InputError(f"{crs!r} is not a known projection. Give a code such as EPSG:27700.") from None


def in_degrees(rows: pd.DataFrame, crs: str | None) -> pd.DataFrame:
    """With `lat` and `lon` in place of any `easting` and `northing`."""
    if "easting" not in rows or crs is None:
        return rows
    east, north = rows.pop("easting"), rows.pop("northing")
    lon, lat = Transformer.from_crs(parse_crs(crs), "EPSG:4326", always_xy=True).transform(
        east.to_numpy(), north.to_numpy()
    )
    unset = (east == 0) & (north == 0)  # the same fault as a fix at (0, 0) degrees
    return rows.assign(lat=pd.Series(lat, rows.index).mask(unset, 0.0), lon=pd.Series(lon, rows.index).mask(unset, 0.0))


def read_places(source: Source, *, settings: ReadSettings | None = None, needs_weight: bool = False) -> pd.DataFrame:
    """`id`, `lat`, `lon` and `weight`, and any other detail given. Ids default to row numbers, and weights to 1."""
    table = Table(source, (LAT, LON, EASTING, NORTHING, *PLACE_DETAILS), settings)
    details = [
        replace(column, required=True)
        if (table.has(column) and column.name != "heading_deg") or (needs_weight and column.name == "weight")
        else column
        for column in PLACE_DETAILS
    ]
    rows = in_degrees(require_sound(table.read([*position_columns(table), *details]), table.name), table.settings.crs)
    rows = rows.assign(id=rows.get("id", (rows.index + 1).astype("str")), weight=rows.get("weight", 1.0))
    counts = rows.filter(["weight", "vehicles", "cars"])
    for bad, fault in (
        (rows["id"].duplicated(), "repeats an earlier id"),
        ((counts < 0).any(axis=1), "has a negative count"),
    ):
        if bad.any():
            raise InputError(f"{table.name}, line {rows.line[bad].iloc[0]}: {fault}. Mend or remove the row.")
    return rows.filter(["id", "lat", "lon", *(column.name for column in PLACE_DETAILS[1:])])
