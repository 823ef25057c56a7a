"""Write routes as WKT. A kernel prints the digits, since shapely takes three times as long as finding the routes."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bluelight.arrays import Floats, Ints
from bluelight.kernels import ZERO, inner_kernel, lean_kernel
from bluelight.network.legs import Legs
from bluelight.network.roads import RoadNetwork

_BYTES_PER_POINT = 28  # at most
_UNITS_PER_DEGREE = 10**7  # a unit is about a centimetre
_MIN_SEGMENT_M = 1e-9
_MINUS, _DECIMAL_POINT, _DIGIT_ZERO, _SPACE, _COMMA = b"-.0 ,"


class _Shapes(NamedTuple):
    """The points of every link, as in `RoadNetwork`."""

    first_point: Ints
    along_m: Floats
    lon: Floats
    lat: Floats


class _Line(NamedTuple):
    """Room for one route's points, in whole units."""

    lon: Ints
    lat: Ints


def to_linestrings(network: RoadNetwork, legs: Legs) -> NDArray[np.object_]:
    route_count = len(legs.first) - 1
    link_points = network.first_point[legs.link + 1] - network.first_point[legs.link]
    max_points = int(link_points.sum()) + 2 * route_count
    lat, lon = network.continuous_degrees
    shapes = _Shapes(network.first_point, network.point_along_m, lon, lat)
    line = _Line(lon=np.empty(max_points, dtype=np.int64), lat=np.empty(max_points, dtype=np.int64))
    text = np.empty(_BYTES_PER_POINT * max_points, dtype=np.uint8)
    first_byte = np.zeros(route_count + 1, dtype=np.int64)
    _write_routes(legs, shapes, line, text, first_byte)

    whole = text[: first_byte[-1]].tobytes().decode("ascii")
    linestrings = [
        f"LINESTRING ({whole[start:stop]})" if stop > start else None for start, stop in pairwise(first_byte.tolist())
    ]
    return np.array(linestrings, dtype=object)


@lean_kernel
def _write_routes(legs: Legs, shapes: _Shapes, line: _Line, text: Ints, first_byte: Ints) -> None:
    """Fill the ragged array `text` with "lon lat, lon lat" for each route."""
    for route in range(len(legs.first) - 1):
        count = ZERO
        for leg in range(legs.first[route], legs.first[route + 1]):
            count = _add_leg(line, count, shapes, legs, leg)
        if count == 1:  # a LINESTRING needs two points, even if it has no length
            line.lon[1], line.lat[1] = line.lon[0], line.lat[0]
            count = 2
        first_byte[route + 1] = _write_line(text, first_byte[route], line, count)


@inner_kernel
def _add_leg(line: _Line, count: int, shapes: _Shapes, legs: Legs, leg: int) -> int:
    """Add a leg's start, the link's points that it passes, and its end. Returns the new count of points."""
    along_m = shapes.along_m
    segment = shapes.first_point[legs.link[leg]]  # a segment goes by the point at which it starts
    last_segment = shapes.first_point[legs.link[leg] + 1] - 2
    at_m = along_m[segment] + legs.from_m[leg]
    end_m = along_m[segment] + legs.to_m[leg]
    segment_count = last_segment - segment + 1
    for step in range(segment_count + 1):
        while segment < last_segment and along_m[segment + 1] <= at_m:
            segment += 1
        count = _add_point(line, count, shapes, segment, at_m)
        if step > 0 and at_m >= end_m:
            break
        at_m = end_m if segment == last_segment else min(along_m[segment + 1], end_m)
    return count


@inner_kernel
def _add_point(line: _Line, count: int, shapes: _Shapes, segment: int, at_m: float) -> int:
    """Add a point on a segment, unless it repeats the one before. Returns the new count of points."""
    _, along_m, lon, lat = shapes
    segment_m = max(along_m[segment + 1] - along_m[segment], _MIN_SEGMENT_M)
    share = min((at_m - along_m[segment]) / segment_m, 1.0)
    x = round((lon[segment] + share * (lon[segment + 1] - lon[segment])) * _UNITS_PER_DEGREE)
    y = round((lat[segment] + share * (lat[segment + 1] - lat[segment])) * _UNITS_PER_DEGREE)
    if count > 0 and x == line.lon[count - 1] and y == line.lat[count - 1]:
        return count
    line.lon[count], line.lat[count] = x, y
    return count + 1


@inner_kernel
def _write_line(text: Ints, used: int, line: _Line, count: int) -> int:
    """Returns the new count of bytes used."""
    for point in range(count):
        if point > 0:
            text[used] = _COMMA
            text[used + 1] = _SPACE
            used += 2
        used = _write_degrees(text, used, line.lon[point])
        text[used] = _SPACE
        used = _write_degrees(text, used + 1, line.lat[point])
    return used


@inner_kernel
def _write_degrees(text: Ints, used: int, units: int) -> int:
    """Write a decimal with no trailing zeros. Returns the new count of bytes used."""
    if units < 0:
        text[used] = _MINUS
        used += 1
        units = -units
    digit_value = _UNITS_PER_DEGREE
    while digit_value * 10 <= units:
        digit_value *= 10
    while digit_value >= _UNITS_PER_DEGREE or units != 0:
        if digit_value == _UNITS_PER_DEGREE // 10:
            text[used] = _DECIMAL_POINT
            used += 1
        text[used] = _DIGIT_ZERO + units // digit_value
        used += 1
        units %= digit_value
        digit_value //= 10
    return used
