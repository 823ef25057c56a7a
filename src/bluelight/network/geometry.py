"""Positions and directions along links."""

from typing import NamedTuple

from bluelight.arrays import Floats, Ints
from bluelight.kernels import inner_kernel, lean_kernel

_DIRECTION_STEP_M = 1.0


class Shapes(NamedTuple):
    """The arrays of `RoadNetwork` that draw its links."""

    first_point: Ints
    along_m: Floats
    x: Floats
    y: Floats
    length_m: Floats


class Poses(NamedTuple):
    x: Floats
    y: Floats
    east: Floats  # with `north`, the direction of travel, of no particular length
    north: Floats


@lean_kernel
def find_poses(shapes: Shapes, links: Ints, offset_m: Floats, poses: Poses) -> None:
    for row in range(len(links)):
        poses.x[row], poses.y[row], poses.east[row], poses.north[row] = pose_at(shapes, links[row], offset_m[row])


@inner_kernel
def pose_at(shapes: Shapes, link: int, offset_m: float) -> tuple[float, float, float, float]:
    x, y = position_at(shapes, link, offset_m)
    ahead_x, ahead_y = position_at(shapes, link, min(offset_m + _DIRECTION_STEP_M, shapes.length_m[link]))
    behind_x, behind_y = position_at(shapes, link, max(offset_m - _DIRECTION_STEP_M, 0.0))
    return x, y, ahead_x - behind_x, ahead_y - behind_y


@inner_kernel
def point_before(shapes: Shapes, link: int, offset_m: float) -> tuple[int, float]:
    """The point that begins the segment at this offset, and the share of that segment that lies behind."""
    point = shapes.first_point[link]
    along_m = shapes.along_m[point] + offset_m
    while point + 2 < shapes.first_point[link + 1] and shapes.along_m[point + 1] <= along_m:
        point += 1
    segment_m = shapes.along_m[point + 1] - shapes.along_m[point]
    return point, min((along_m - shapes.along_m[point]) / segment_m, 1.0) if segment_m > 0 else 0.0


@inner_kernel
def position_at(shapes: Shapes, link: int, offset_m: float) -> tuple[float, float]:
    point, share = point_before(shapes, link, offset_m)
    x, y = shapes.x, shapes.y
    return x[point] + share * (x[point + 1] - x[point]), y[point] + share * (y[point + 1] - y[point])
