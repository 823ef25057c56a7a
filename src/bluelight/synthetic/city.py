"""Generate a city as an OpenStreetMap file.

It has a dense centre with one-way streets, looser suburbs, a river with few bridges, a dual ring motorway that flies
over the streets and meets only main roads, and all nine road types.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import osmium

from bluelight.arrays import Floats
from bluelight.files.atomic import atomic_path
from bluelight.network.projection import to_degrees
from bluelight.progress import progress

TIMEZONE = "Europe/London"
_CRS = "+proj=tmerc +lat_0=54 +lon_0=-12 +datum=WGS84"  # open sea, so that nobody takes it for a real place
_BLOCK_M = 100.0
_JUNCTION_JITTER_M = 11

# Through roads, by their place in a pattern of grid lines that repeats.
_MAIN_EVERY = 12
_SIGNALS_EVERY = 6
_THROUGH_ROADS = {
    0: {"highway": "primary", "maxspeed": "40 mph"},
    3: {"highway": "tertiary", "maxspeed": "30 mph"},
    6: {"highway": "secondary", "maxspeed": "30 mph"},
    9: {"highway": "tertiary", "maxspeed": "20 mph"},
}
_THROUGH_BEND_M = 2

# Side streets. A radius is a share of the way from the centre to the middle of a side.
_SIDE_BEND_M = 6
_MISSING_SHARE = 0.12  # in the centre
_MORE_MISSING_AT_EDGE = 0.22
_ODD_ABOVE = 0.91  # a street whose draw is higher is one of the odd kinds
_PEDESTRIAN_RADIUS = 0.2
_ONE_WAY_RADIUS = 0.35
_ODD_STREETS = (
    {"highway": "service", "service": "alley"},
    {"highway": "service"},
    {"highway": "residential", "access": "private"},
)

_RING_RADIUS = 0.72
_RING_POINT_EVERY_M = 60
_CARRIAGEWAY_OFFSET_M = 9
_SLIP_ROAD_POINTS = 3  # how far along the ring a slip road meets it
_RING_TAGS = {"highway": "motorway", "ref": "M1", "maxspeed": "70 mph", "bridge": "yes", "layer": "1"}
_SLIP_ROAD_TAGS = {"highway": "motorway_link"}

_Radius = TypeVar("_Radius", float, Floats)


class _Way(NamedTuple):
    points: list[int]
    tags: dict[str, str]


class _GridLine(NamedTuple):
    name: str
    place: int  # in lines from the middle one
    runs_north: bool
    junctions: list[int]


def generate_city(path: Path, *, blocks: int = 60, seed: int = 0) -> None:
    """Write a square city `blocks` wide. 60 blocks give about 11,000 links, and 440 about as many as London has."""
    rng = np.random.default_rng(seed)
    grid = _StreetGrid(blocks, rng)
    ways = [*_streets(grid, rng), *_ring_road(grid)]
    _write_osm(path, grid, ways)


class _StreetGrid:
    """Junctions on a warped grid, and the further points that ways add. A point's number is its OSM id less one."""

    def __init__(self, blocks: int, rng: np.random.Generator) -> None:
        self.size = blocks + 1
        self.half_width_m = blocks * _BLOCK_M / 2
        steps = np.linspace(-1, 1, self.size)
        east, north = np.meshgrid(steps, steps, indexing="ij")
        radius = np.hypot(east, north)
        river_north = 0.12 + 0.14 * np.sin(3.3 * east + 0.6)
        self.radius = radius.ravel()
        self.on_north_bank = (north > river_north).ravel()

        straight_m = np.stack([east, north]) * (self.half_width_m * _stretch(radius))
        wave_m = 0.35 * _BLOCK_M * np.sin(np.stack([north, east]) * blocks / 7)
        jitter_m = rng.normal(0, _JUNCTION_JITTER_M, (self.size**2, 2))
        self.junction_xy = (straight_m + wave_m).reshape(2, -1).T + jitter_m
        self.points: list[Floats] = list(self.junction_xy)

    def add_point(self, xy: Floats) -> int:
        self.points.append(xy)
        return len(self.points) - 1

    def lines(self) -> Iterator[_GridLine]:
        numbers = np.arange(self.size**2).reshape(self.size, self.size)
        middle = self.size // 2
        for index, junctions in enumerate(numbers.tolist()):
            yield _GridLine(f"{index + 1} Avenue", index - middle, runs_north=True, junctions=junctions)
        for index, junctions in enumerate(numbers.T.tolist()):
            yield _GridLine(f"{index + 1} Street", index - middle, runs_north=False, junctions=junctions)

    def signals(self) -> set[int]:
        """The junctions where two major roads cross."""
        major = (np.arange(self.size) - self.size // 2) % _SIGNALS_EVERY == 0
        return set(np.flatnonzero(np.logical_and.outer(major, major)).tolist())


def _stretch(radius: _Radius) -> _Radius:
    """Blocks are small in the centre, and grow outward."""
    return 0.72 + 0.38 * radius


def _streets(grid: _StreetGrid, rng: np.random.Generator) -> Iterator[_Way]:
    """A way for each block of each grid line, slightly bent."""
    for line in grid.lines():
        through_tags = _THROUGH_ROADS.get(line.place % _MAIN_EVERY)
        bend_m = _THROUGH_BEND_M if through_tags else _SIDE_BEND_M
        has_bridge = line.runs_north and line.place % _MAIN_EVERY == 0
        for start, end in pairwise(line.junctions):
            draw = rng.random()
            tags = {"highway": "residential", "name": line.name}
            if grid.on_north_bank[start] != grid.on_north_bank[end]:
                if not has_bridge:
                    continue
                tags["bridge"] = "yes"
            own_tags = through_tags or _side_street_tags(line, grid.radius[start], draw, rng)
            if own_tags is not None:
                bend_xy = (grid.points[start] + grid.points[end]) / 2 + rng.normal(0, bend_m, 2)
                yield _Way([start, grid.add_point(bend_xy), end], tags | own_tags)


def _side_street_tags(line: _GridLine, radius: float, draw: float, rng: np.random.Generator) -> dict[str, str] | None:
    """How one block differs from a plain residential street, or None if it has no street."""
    if draw < _MISSING_SHARE + _MORE_MISSING_AT_EDGE * min(radius, 1):
        return None
    if draw > _ODD_ABOVE:
        if radius < _PEDESTRIAN_RADIUS:
            return {"highway": "pedestrian"}
        return _ODD_STREETS[rng.integers(len(_ODD_STREETS))]
    if radius < _ONE_WAY_RADIUS:
        return {"oneway": "yes" if line.place % 2 else "-1"}
    return {}


def _ring_road(grid: _StreetGrid) -> Iterator[_Way]:
    """Two carriageways for driving on the left, each with slip roads off and on at every exit."""
    radius_m = grid.half_width_m * _RING_RADIUS * _stretch(_RING_RADIUS)
    angle = np.linspace(0, 2 * np.pi, int(2 * np.pi * radius_m / _RING_POINT_EVERY_M), endpoint=False)
    circle = np.column_stack([np.cos(angle), np.sin(angle)])
    exits = list(_ring_exits(grid, radius_m))
    # The points run anticlockwise. So does the inner carriageway, and the outer one runs against them.
    for offset_m, direction in ((-_CARRIAGEWAY_OFFSET_M, 1), (_CARRIAGEWAY_OFFSET_M, -1)):
        ring = [grid.add_point(xy) for xy in circle * (radius_m + offset_m)]
        loop = [*ring, ring[0]]
        yield _Way(loop[::direction], _RING_TAGS)
        for junction in exits:
            abreast = int((circle @ grid.junction_xy[junction]).argmax())
            leaves_at = ring[(abreast - direction * _SLIP_ROAD_POINTS) % len(ring)]
            joins_at = ring[(abreast + direction * _SLIP_ROAD_POINTS) % len(ring)]
            yield _Way([leaves_at, junction], _SLIP_ROAD_TAGS)
            yield _Way([junction, joins_at], _SLIP_ROAD_TAGS)


def _ring_exits(grid: _StreetGrid, radius_m: float) -> Iterator[int]:
    """The junctions just inside the ring on main roads. In a large city, only some main roads have them."""
    exit_every = _MAIN_EVERY * max(1, grid.size // 100)
    for line in grid.lines():
        if line.place % exit_every == 0:
            x, y = grid.junction_xy[line.junctions].T
            inside = np.hypot(x, y) < radius_m
            for step in np.flatnonzero(inside[:-1] != inside[1:]):
                yield line.junctions[step] if inside[step] else line.junctions[step + 1]


def _write_osm(path: Path, grid: _StreetGrid, ways: list[_Way]) -> None:
    x, y = np.array(grid.points).T
    lat, lon = to_degrees(_CRS, x, y)
    locations = list(zip(lon, lat, strict=True))
    signals = grid.signals()
    with atomic_path(path) as partial, osmium.SimpleWriter(partial) as writer:
        for point, location in enumerate(progress("Writing roads", locations, unit=" nodes")):
            tags = {"highway": "traffic_signals"} if point in signals else {}
            writer.add_node(osmium.osm.mutable.Node(id=point + 1, location=location, tags=tags))
        for number, way in enumerate(ways, start=1):
            nodes = [point + 1 for point in way.points]
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags=way.tags))
