"""Between degrees and local metres."""

import logging
from functools import cache

import numpy as np
from pyproj import CRS, Geod, Transformer
from pyproj.exceptions import CRSError

from bluelight.arrays import Floats
from bluelight.errors import InputError

log = logging.getLogger(__name__)
Pair = tuple[float, float]
EARTH_RADIUS_M = 6_371_000.0
_MAX_SCALE_ERROR = 0.005
_STEP_M = 100.0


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


def working_crs(given: str | None, lat: Floats, lon: Floats) -> str:
    """The projection that is given, if it is true to scale at these points. Otherwise a local one."""
    if not given:
        return local_crs(lat, lon)
    error = _scale_error(require_metric_crs(given), lat, lon)
    if error <= _MAX_SCALE_ERROR:
        return given
    log.warning(
        f"network.crs {given} is not true to scale on these roads: its lengths are out by up to {error:.1%}. A "
        "projection centred on the roads is used in its place."
    )
    return local_crs(lat, lon)


def _scale_error(crs: str, lat: Floats, lon: Floats) -> float:
    """The largest share by which a short step north or east is mismeasured, at the outermost points."""
    outermost = [lat.argmin(), lat.argmax(), lon.argmin(), lon.argmax()]
    lat, lon = np.tile(lat[outermost], 2), np.tile(lon[outermost], 2)
    bearing_deg = np.repeat([0.0, 90.0], len(outermost))
    far_lon, far_lat, _ = Geod(ellps="WGS84").fwd(lon, lat, bearing_deg, np.full(len(lat), _STEP_M))
    with np.errstate(invalid="ignore"):
        step_m = np.hypot(*np.subtract(to_metres(crs, far_lat, far_lon), to_metres(crs, lat, lon)))
    return float(np.nan_to_num(np.abs(step_m / _STEP_M - 1), nan=np.inf).max())


def continuous_longitudes(lon: Floats) -> Floats:
    """If they straddle longitude 180, those beyond it go on to 181, and do not jump to -179."""
    straddles = len(lon) and np.ptp(lon) > 180
    return np.where(lon < 0, lon + 360, lon) if straddles else lon


@cache
def _transformer(crs: str) -> Transformer:
    return Transformer.from_crs("EPSG:4326", crs, always_xy=True)


def to_metres(crs: str, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    """(x, y); not finite for a point that the projection cannot hold."""
    return _transform(crs, lon, lat, "FORWARD")


def pair_to_metres(crs: str, first: tuple[float, float], second: tuple[float, float]) -> tuple[Pair, Pair]:
    """From two (lat, lon) to both x and both y. For so few, it is much quicker without arrays."""
    transform = _transformer(crs).transform
    (first_x, first_y), (second_x, second_y) = transform(first[1], first[0]), transform(second[1], second[0])
    return (first_x, second_x), (first_y, second_y)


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
