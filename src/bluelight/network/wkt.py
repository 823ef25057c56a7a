"""Print routes' coordinates. Through shapely, this took three times as long as finding the routes."""

from bluelight.arrays import Floats, Ints
from bluelight.kernels import inner_kernel, lean_kernel

BYTES_PER_POINT = 28
_SCALE = 10**7  # about a centimetre
_MINUS, _POINT, _ZERO, _SPACE, _COMMA = b"-.0 ,"


@inner_kernel
def _write_number(text: Ints, used: int, scaled: int) -> int:
    if scaled < 0:
        text[used], used, scaled = _MINUS, used + 1, -scaled
    place = _SCALE
    while place * 10 <= scaled:
        place *= 10
    while place >= _SCALE or scaled:
        if place == _SCALE // 10:
            text[used], used = _POINT, used + 1
        text[used], used, scaled, place = _ZERO + scaled // place, used + 1, scaled % place, place // 10
    return used


@lean_kernel
def write_lines(
    first: Ints,
    link: Ints,
    from_m: Floats,
    to_m: Floats,
    shapes: tuple[Ints, Floats, Floats, Floats],
    text: Ints,
    ends: Ints,
) -> None:
    """Write "lon lat, " for each point of each route into `text`, and where each route's text stops into `ends[1:]`."""
    first_point, along_m, lon, lat = shapes
    used = ends[0]
    for route in range(len(first) - 1):
        written = last_x = last_y = 0
        for leg in range(first[route], first[route + 1]):
            point, final = first_point[link[leg]], first_point[link[leg] + 1] - 1
            at_m, end_m = along_m[point] + from_m[leg], along_m[point] + to_m[leg]
            for step in range(final - point + 2):
                while point < final - 1 and along_m[point + 1] <= at_m:
                    point += 1
                share = min((at_m - along_m[point]) / max(along_m[point + 1] - along_m[point], 1e-9), 1.0)
                x = round((lon[point] + share * (lon[point + 1] - lon[point])) * _SCALE)
                y = round((lat[point] + share * (lat[point + 1] - lat[point])) * _SCALE)
                done = step > 0 and at_m >= end_m
                # A line needs two points, even if it has no length.
                if not written or x != last_x or y != last_y or (written == 1 and done and leg == first[route + 1] - 1):
                    used = _write_number(text, used, x)
                    text[used] = _SPACE
                    used = _write_number(text, used + 1, y)
                    text[used], text[used + 1], used = _COMMA, _SPACE, used + 2
                    written, last_x, last_y = written + 1, x, y
                if done:
                    break
                at_m = end_m if point == final - 1 else min(along_m[point + 1], end_m)
        ends[route + 1] = used
