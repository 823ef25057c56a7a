"""Between degrees and local metres."""

from functools import cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from bluelight.arrays import Floats
from bluelight.errors import InputError

EARTH_RADIUS_M = 6_371_000.0


def local_crs(lat: Floats, lon: Floats) -> str:
    """A transverse Mercator projection centred on the points, which may straddle the date line."""
    angle = np.radians(lon)
    middle_lon = np.degrees(np.arctan2(np.sin(angle).mean(), np.cos(angle).mean()))
    return f"+proj=tmerc +lat_0={np.mean(lat):.2f} +lon_0={middle_lon:.2f} +datum=WGS84 +units=m"


def require_metric_crs(crs: str) -> str:
    try:
        units = {axis.unit_name for axis in CRS(crs).axis_info}
    except CRSError:
        units = set()
    if units != {"metre"}:
        raise InputError(f"network.crs {crs!r} is not a projection in metres. Give one such as EPSG:27700, or null.")
    return crs


@cache
def _transformer(crs: str) -> Transformer:
    return Transformer.from_crs("EPSG:4326", crs, always_xy=True)


def to_metres(crs: str, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """(x, y); not finite for a point that the projection cannot hold."""
    return _transform(crs, lon, lat, "FORWARD")


def to_degrees(crs: str, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """(lat, lon)."""
    lon, lat = _transform(crs, x, y, "INVERSE")
    return lat, lon


def _transform(crs: str, east: Floats, north: Floats, direction: str) -> tuple[Floats, Floats]:
    east, north = np.asarray(east, float), np.asarray(north, float)
    east, north = _transformer(crs).transform(east, north, direction=direction)
    return np.atleast_1d(east), np.atleast_1d(north)


def great_circle_m(lat_a: Floats, lon_a: Floats, lat_b: Floats, lon_b: Floats) -> Floats:
    north, east = np.radians(lat_b - lat_a), np.radians(lon_b - lon_a)
    haversine = np.sin(north / 2) ** 2 + np.cos(np.radians(lat_a)) * np.cos(np.radians(lat_b)) * np.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
