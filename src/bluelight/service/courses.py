"""A route as a line, point by point."""

from typing import Any, NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import ZERO, brief_kernel, inner_kernel
from bluelight.network.geometry import Shapes, point_before
from bluelight.network.legs import Legs
from bluelight.network.routes import Routes
from bluelight.service.streets import Streets

DEGREE_DECIMALS = 6
_SAME_SPOT_M = 1e-3


class Course(NamedTuple):
    """All but the last go by vertex. A course has two vertices at least."""

    lon_lat: Floats
    along_m: Floats
    point: Ints  # of the network. For an end that lies between two, the one beyond it
    first_vertex: Ints  # by leg, and then the last vertex

    def line_string(self) -> dict[str, Any]:
        return line_string(self.lon_lat)


def line_string(lon_lat: Floats) -> dict[str, Any]:
    return {"type": "LineString", "coordinates": lon_lat.round(DEGREE_DECIMALS)}


def draw_route(streets: Streets, route: Routes) -> Course:
    """All of its legs make one line."""
    return _draw(streets.network.shapes, streets.lon_lat, route.for_kernels())


def locate(streets: Streets, link: Ints, offset_m: Floats) -> tuple[Floats, Ints]:
    """The longitude and latitude of positions on links, and the point before each."""
    return _locate(streets.network.shapes, streets.lon_lat, np.array(link), np.array(offset_m))


@brief_kernel
def _locate(shapes: Shapes, lon_lat: Floats, link: Ints, offset_m: Floats) -> tuple[Floats, Ints]:
    found, points = np.empty((len(link), 2)), np.empty(len(link), np.int64)
    for row in range(len(link)):
        points[row], share = point_before(shapes, link[row], offset_m[row])
        _interpolate(lon_lat, points[row], share, found[row])
    return found, points


@brief_kernel
def _draw(shapes: Shapes, lon_lat: Floats, legs: Legs) -> Course:
    room = 2
    for link in legs.link:
        room += shapes.first_point[link + 1] - shapes.first_point[link]
    first_vertex = np.zeros(len(legs.link) + 1, np.int64)
    course = Course(np.empty((room, 2)), np.zeros(room), np.empty(room, np.int64), first_vertex)
    last = ZERO
    for leg, link in enumerate(legs.link):
        from_m, to_m = legs.from_m[leg], legs.to_m[leg]
        point, share = point_before(shapes, link, from_m)
        if last == 0:
            course.point[0] = point
            _interpolate(lon_lat, point, share, course.lon_lat[0])
        end_point, end_share = point_before(shapes, link, to_m)
        reached_m = from_m
        for before in range(point, end_point + 1):
            next_m = (
                to_m if before == end_point else shapes.along_m[before + 1] - shapes.along_m[shapes.first_point[link]]
            )
            is_only_vertex = last == 0 and leg == len(legs.link) - 1 and before == end_point
            if next_m - reached_m > _SAME_SPOT_M or is_only_vertex:
                last += 1
                _interpolate(lon_lat, before, end_share if before == end_point else 1.0, course.lon_lat[last])
                course.along_m[last] = course.along_m[last - 1] + next_m - reached_m
                course.point[last] = before + 1
                reached_m = next_m
        first_vertex[leg + 1] = last
    return Course(course.lon_lat[: last + 1], course.along_m[: last + 1], course.point[: last + 1], first_vertex)


@inner_kernel
def _interpolate(lon_lat: Floats, point: int, share: float, result: Floats) -> None:
    for axis in range(2):
        result[axis] = lon_lat[point, axis] + share * (lon_lat[point + 1, axis] - lon_lat[point, axis])
