"""Generate a city as an OpenStreetMap file.

It has a dense centre with one-way streets, looser suburbs, a river with few bridges, a dual ring motorway that flies
over the streets and meets only main roads, and all nine road types.
"""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import osmium

from bluelight.arrays import Bools, Floats
from bluelight.files.atomic import atomic_path
from bluelight.network.projection import to_degrees
from bluelight.progress import progress

TIMEZONE = "Europe/London"
_CRS = "+proj=tmerc +lat_0=54 +lon_0=-12 +datum=WGS84"  # open sea, so that nobody takes it for a real place
_BLOCK_M = 100.0
_MAIN_EVERY, _RING_RADIUS = 12, 0.72
_THROUGH_ROADS = {
    0: ("primary", "40 mph"),
    6: ("secondary", "30 mph"),
    3: ("tertiary", "30 mph"),
    9: ("tertiary", "20 mph"),
}
_ODD_STREETS = (
    {"highway": "service", "service": "alley"},
    {"highway": "service"},
    {"highway": "residential", "access": "private"},
)
Way = tuple[list[int], dict[str, str]]


class _Plan:
    """Junctions on a warped grid, and the further points that ways add. A point's number is its OSM id less one."""

    def __init__(self, blocks: int, rng: np.random.Generator) -> None:
        self.size, self.rng, self.half_m = blocks + 1, rng, blocks * _BLOCK_M / 2
        u, v = np.meshgrid(*[np.linspace(-1, 1, self.size)] * 2, indexing="ij")
        self.radius = np.hypot(u, v).ravel()
        self.north_bank = (v > 0.12 + 0.14 * np.sin(3.3 * u + 0.6)).ravel()
        stretch = self.half_m * (0.72 + 0.38 * np.hypot(u, v))
        wave = 0.35 * _BLOCK_M * np.sin(np.stack([v, u]) * blocks / 7)
        xy = (np.stack([u, v]) * stretch + wave).reshape(2, -1).T + rng.normal(0, 11, (self.size**2, 2))
        self.points: list[Floats] = list(xy)
        self.grid = np.arange(self.size**2).reshape(self.size, self.size)

    def add(self, point: Floats) -> int:
        self.points.append(point)
        return len(self.points) - 1

    def lines(self) -> Iterator[tuple[str, int, list[int]]]:
        for axis, lines in (("Avenue", self.grid), ("Street", self.grid.T)):
            for index, line in enumerate(lines):
                yield f"{index + 1} {axis}", index - self.size // 2, line.tolist()

    def streets(self) -> Iterator[Way]:
        for name, place, line in self.lines():
            through = _THROUGH_ROADS.get(place % _MAIN_EVERY)
            for a, b in pairwise(line):
                luck, radius = self.rng.random(), self.radius[a]
                tags = {"highway": "residential", "name": name}
                if self.north_bank[a] != self.north_bank[b]:
                    if place % _MAIN_EVERY or "Street" in name:
                        continue
                    tags["bridge"] = "yes"
                if through:
                    tags |= {"highway": through[0], "maxspeed": through[1]}
                elif luck < 0.12 + 0.22 * min(radius, 1):
                    continue
                elif luck > 0.91:
                    tags |= {"highway": "pedestrian"} if radius < 0.2 else _ODD_STREETS[self.rng.integers(3)]
                elif radius < 0.35:
                    tags["oneway"] = "yes" if place % 2 else "-1"
                bend = (self.points[a] + self.points[b]) / 2 + self.rng.normal(0, 2 if through else 6, 2)
                yield [a, self.add(bend), b], tags

    def signals(self) -> Bools:
        major = (np.arange(self.size) - self.size // 2) % (_MAIN_EVERY // 2) == 0
        return np.outer(major, major).ravel()

    def ring_road(self) -> Iterator[Way]:
        radius_m = self.half_m * _RING_RADIUS * (0.72 + 0.38 * _RING_RADIUS)
        angle = np.linspace(0, 2 * np.pi, int(2 * np.pi * radius_m / 60), endpoint=False)
        circle = np.column_stack([np.cos(angle), np.sin(angle)])
        junctions = np.array(self.points[: self.size**2])
        exits = []
        for _, place, line in self.lines():
            if place % (_MAIN_EVERY * max(1, self.size // 100)) == 0:
                inside = np.hypot(*junctions[line].T) < radius_m
                for step in np.flatnonzero(inside[:-1] != inside[1:]):
                    exits.append(line[step] if inside[step] else line[step + 1])
        for side in (-1, 1):
            ring = [self.add(point) for point in circle * (radius_m + 9 * side)]
            tags = {"highway": "motorway", "ref": "M1", "maxspeed": "70 mph", "bridge": "yes", "layer": "1"}
            yield [*ring, ring[0]][::-side], tags
            for junction in exits:
                abreast = int((circle @ junctions[junction]).argmax())
                yield [ring[(abreast + 3 * side) % len(ring)], junction], {"highway": "motorway_link"}
                yield [junction, ring[(abreast - 3 * side) % len(ring)]], {"highway": "motorway_link"}


def generate_city(path: Path, *, blocks: int = 60, seed: int = 0) -> None:
    """Write a square city `blocks` wide. 60 blocks give about 11,000 links, and 440 about as many as London has."""
    plan = _Plan(blocks, np.random.default_rng(seed))
    ways = [*plan.streets(), *plan.ring_road()]
    lat, lon = to_degrees(_CRS, *np.array(plan.points).T)
    signals = set(np.flatnonzero(plan.signals()).tolist())
    with atomic_path(path) as partial, osmium.SimpleWriter(partial) as writer:
        for point, location in enumerate(progress("Writing roads", list(zip(lon, lat, strict=True)), unit=" nodes")):
            tags = {"highway": "traffic_signals"} if point in signals else {}
            writer.add_node(osmium.osm.mutable.Node(id=point + 1, location=location, tags=tags))
        for number, (points, tags) in enumerate(ways, start=1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=[point + 1 for point in points], tags=tags))
