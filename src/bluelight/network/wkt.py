"""Write routes as WKT. A kernel prints the digits, since shapely takes three times as long as finding the routes."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from bluelight.arrays import Floats, Ints
from bluelight.kernels import ZERO, inner_kernel, lean_kernel, runtime_int
from bluelight.network.legs import Legs
from bluelight.network.roads import RoadNetwork

_BYTES_PER_POINT = 28  # at most
_UNITS_PER_DEGREE = 10**7  # a unit is about a centimetre
_MIN_SEGMENT_M = 1e-9
_MINUS, _DECIMAL_POINT, _DIGIT_ZERO, _SPACE, _COMMA, _CLOSING = b"-.0 ,)"
_OPENING = np.frombuffer(b"LINESTRING (", np.uint8)
_UNSIGNED_DEGREE = np.uint64(_UNITS_PER_DEGREE)
_TEN_THOUSAND = np.uint64(10_000)
_LEADING_DECIMALS, _TRAILING_DECIMALS = runtime_int(3), runtime_int(4)
_FOUR_DIGITS = np.array([list(b"%04d" % number) for number in range(10_000)], np.uint8)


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


def to_linestrings(network: RoadNetwork, legs: Legs) -> pa.LargeStringArray:
    """Null where there is no route. The text stays where the kernel wrote it, and pandas can take it from there."""
    leg_counts = np.diff(legs.first)
    link_points = network.first_point[legs.link + 1] - network.first_point[legs.link]
    max_points = int(link_points.sum()) + 2 * len(leg_counts)
    lat, lon = network.continuous_degrees
    shapes = _Shapes(network.first_point, network.point_along_m, lon, lat)
    line = _Line(lon=np.empty(max_points, dtype=np.int64), lat=np.empty(max_points, dtype=np.int64))
    text = np.empty(_BYTES_PER_POINT * max_points, dtype=np.uint8)
    first_byte = np.zeros(len(legs.first), dtype=np.int64)
    _write_routes(legs, shapes, line, text, first_byte)
    is_found = np.packbits(leg_counts > 0, bitorder="little")
    buffers = [pa.py_buffer(each) for each in (first_byte, text[: first_byte[-1]], is_found)]
    return pa.LargeStringArray.from_buffers(len(leg_counts), *buffers)


@lean_kernel
def _write_routes(legs: Legs, shapes: _Shapes, line: _Line, text: Ints, first_byte: Ints) -> None:
    """Fill the ragged array `text` with a LINESTRING for each route."""
    for route in range(len(legs.first) - 1):
        count = ZERO
        for leg in range(legs.first[route], legs.first[route + 1]):
            count = _add_leg(line, count, shapes, legs, leg)
        if count == 1:  # a LINESTRING needs two points, even if it has no length
            line.lon[1], line.lat[1] = line.lon[0], line.lat[0]
            count = 2
        first_byte[route + 1] = _write_line(text, first_byte[route], line, count) if count else first_byte[route]


@inner_kernel
def _add_leg(line: _Line, count: int, shapes: _Shapes, legs: Legs, leg: int) -> int:
    """Add a leg's start, the link's points that it passes, and its end. Returns the new count of points."""
    along_m = shapes.along_m
    segment = shapes.first_point[legs.link[leg]]  # a segment goes by the point at which it starts
    last_segment = shapes.first_point[legs.link[leg] + 1] - 2
    start_m = along_m[segment] + legs.from_m[leg]
    end_m = along_m[segment] + legs.to_m[leg]
    while segment < last_segment and along_m[segment + 1] <= start_m:
        segment += 1
    count = _add_point_on(line, count, shapes, segment, start_m)
    while segment < last_segment and along_m[segment + 1] <= end_m:
        segment += 1
        count = _add_point(line, count, shapes.lon[segment], shapes.lat[segment])
    return _add_point_on(line, count, shapes, segment, end_m)


@inner_kernel
def _add_point_on(line: _Line, count: int, shapes: _Shapes, segment: int, at_m: float) -> int:
    _, along_m, lon, lat = shapes
    segment_m = max(along_m[segment + 1] - along_m[segment], _MIN_SEGMENT_M)
    share = min((at_m - along_m[segment]) / segment_m, 1.0)
    at_lon = lon[segment] + share * (lon[segment + 1] - lon[segment])
    at_lat = lat[segment] + share * (lat[segment + 1] - lat[segment])
    return _add_point(line, count, at_lon, at_lat)


@inner_kernel
def _add_point(line: _Line, count: int, lon: float, lat: float) -> int:
    """Add a point, unless it repeats the one before. Returns the new count of points."""
    x, y = round(lon * _UNITS_PER_DEGREE), round(lat * _UNITS_PER_DEGREE)
    if count > 0 and x == line.lon[count - 1] and y == line.lat[count - 1]:
        return count
    line.lon[count], line.lat[count] = x, y
    return count + 1


@inner_kernel
def _write_line(text: Ints, used: int, line: _Line, count: int) -> int:
    """Returns the new count of bytes used."""
    for character in _OPENING:
        text[used] = character
        used += 1
    for point in range(count):
        used = _write_degrees(text, used, line.lon[point])
        text[np.uint64(used)] = _SPACE
        used = _write_degrees(text, used + 1, line.lat[point])
        text[np.uint64(used)] = _COMMA
        text[np.uint64(used + 1)] = _SPACE
        used += 2
    text[used - 2] = _CLOSING
    return used - 1


@inner_kernel
def _write_degrees(text: Ints, used: int, units: int) -> int:
    """Write a decimal with no trailing zeros. Returns the new count of bytes used."""
    if units < 0:
        text[np.uint64(used)] = _MINUS
        used += 1
    magnitude = np.uint64(abs(units))  # unsigned, so that dividing by a constant becomes multiplying
    whole, fraction = magnitude // _UNSIGNED_DEGREE, magnitude % _UNSIGNED_DEGREE
    whole_digits = 1 if whole < 10 else 2 if whole < 100 else 3
    used = _write_digits(text, used, whole, whole_digits)
    if fraction == 0:
        return used
    text[np.uint64(used)] = _DECIMAL_POINT
    used = _write_digits(text, used + 1, fraction // _TEN_THOUSAND, _LEADING_DECIMALS)
    used = _write_digits(text, used, fraction % _TEN_THOUSAND, _TRAILING_DECIMALS)
    while text[np.uint64(used - 1)] == _DIGIT_ZERO:
        used -= 1
    return used


@inner_kernel
def _write_digits(text: Ints, used: int, number: np.uint64, count: int) -> int:
    """Write the last `count` of a number's four digits."""
    for digit in range(count):
        text[np.uint64(used + digit)] = _FOUR_DIGITS[number, np.uint64(4 - count + digit)]
    return used + count
