"""Geometry, in the form that a request asks for."""

from typing import Any

import numpy as np
import shapely

from bluelight.arrays import Floats
from bluelight.service.courses import line_string
from bluelight.service.osrm import polylines
from bluelight.service.osrm.urls import OsrmRequest

_SCREEN_PIXELS = 1000


def format_line(lon_lat: Floats, request: OsrmRequest) -> str | dict[str, Any]:
    if request.geometries == "geojson":
        return line_string(lon_lat)
    return polylines.encode(lon_lat, decimals=6 if request.geometries == "polyline6" else 5)


def simplified(lon_lat: Floats) -> Floats:
    """Without the bends that would not show if the line filled a screen."""
    tolerance = np.ptp(lon_lat, axis=0).max() / _SCREEN_PIXELS
    if not tolerance:
        return lon_lat
    return shapely.get_coordinates(shapely.simplify(shapely.linestrings(lon_lat), tolerance, preserve_topology=False))
