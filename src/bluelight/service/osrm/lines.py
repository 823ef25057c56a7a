"""Geometry, in the form that a request asks for."""

import math
from typing import Any

import numpy as np

from bluelight.arrays import Floats
from bluelight.kernels import brief_kernel
from bluelight.service.courses import line_string
from bluelight.service.osrm import polylines
from bluelight.service.osrm.urls import OsrmRequest

_SCREEN_PIXELS = 1000
_TINY = 1e-30


def format_line(lon_lat: Floats, request: OsrmRequest) -> str | dict[str, Any]:
    if request.geometries == "geojson":
        return line_string(lon_lat)
    return polylines.encode(lon_lat, decimals=6 if request.geometries == "polyline6" else 5)


@brief_kernel
def simplified(lon_lat: Floats) -> Floats:
    """Without the bends that would not show if the line filled a screen (Douglas and Peucker 1973).

    shapely does the same, but takes longer over it than finding the route does.
    """
    lon, lat = lon_lat[:, 0], lon_lat[:, 1]
    tolerance = max(lon.max() - lon.min(), lat.max() - lat.min()) / _SCREEN_PIXELS
    is_kept = np.zeros(len(lon), np.bool_)
    is_kept[0] = is_kept[-1] = True
    stretches = [(0, len(lon) - 1)]
    while stretches:
        start, end = stretches.pop()
        east, north = lon[end] - lon[start], lat[end] - lat[start]
        furthest, most = start, tolerance
        for vertex in range(start + 1, end):
            to_east, to_north = lon[vertex] - lon[start], lat[vertex] - lat[start]
            share = min(max((to_east * east + to_north * north) / max(east**2 + north**2, _TINY), 0.0), 1.0)
            distance = math.sqrt((to_east - share * east) ** 2 + (to_north - share * north) ** 2)
            if distance > most:
                furthest, most = vertex, distance
        if furthest > start:
            is_kept[furthest] = True
            stretches += [(start, furthest), (furthest, end)]
    return lon_lat[is_kept]
