"""The road network, as parallel arrays."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from bluelight.arrays import Bools, Floats, Ints, firsts, owners, spans
from bluelight.files.atomic import atomic_path
from bluelight.network.index import SegmentIndex, build_index
from bluelight.network.projection import to_degrees
from bluelight.network.turns import Turns, build_turns

# A strongly connected piece with less than this share of the largest one's junctions is an island.
MAINLAND_SHARE = 0.2
_LINK_FIELDS = ("length_m", "road_type", "name_id", "speed_limit_kmh", "signals", "roundabout")


@dataclass(frozen=True, eq=False)
class RoadNetwork:
    """Directed junction-to-junction links. A two-way road is two links, each the other's `reverse`."""

    crs: str
    node_x: Floats
    node_y: Floats
    link_from: Ints
    link_to: Ints
    reverse: Ints  # -1 on a one-way road
    length_m: Floats
    road_type: Ints
    name_id: Ints  # equal for links with the same name; -1 with none
    speed_limit_kmh: Floats  # NaN where the road file gives none
    signals: Ints  # traffic signals met after entering the link
    roundabout: Bools
    first_point: Ints  # link i's shape is points first_point[i] to first_point[i + 1], in the direction of travel
    point_x: Floats
    point_y: Floats
    point_id: Ints  # the road file's own node ids

    @property
    def link_count(self) -> int:
        return len(self.link_from)

    @property
    def node_count(self) -> int:
        return len(self.node_x)

    @cached_property
    def point_along_m(self) -> Floats:
        """Each point's distance along all links laid end to end, with a metre between links."""
        step = np.hypot(np.diff(self.point_x), np.diff(self.point_y))
        step[self.first_point[1:-1] - 1] = 1.0
        return np.concatenate([[0.0], np.cumsum(step)])

    @cached_property
    def point_degrees(self) -> tuple[Floats, Floats]:
        """(lat, lon)."""
        return to_degrees(self.crs, self.point_x, self.point_y)

    @cached_property
    def is_road(self) -> Bools:
        """True for one link of each road, so that two-way roads count once."""
        return (self.reverse < 0) | (np.arange(self.link_count) < self.reverse)

    @cached_property
    def index(self) -> SegmentIndex:
        link = owners(self.first_point)
        starts = np.flatnonzero((link[:-1] == link[1:]) & self.is_road[link[:-1]])
        offset_m = self.point_along_m[starts] - self.point_along_m[self.first_point[link[starts]]]
        return build_index(self.point_x, self.point_y, starts, link[starts], offset_m)

    @cached_property
    def turns(self) -> Turns:
        start, end = self.first_point[:-1], self.first_point[1:] - 1
        leaving, arriving = (
            np.degrees(np.arctan2(self.point_x[b] - self.point_x[a], self.point_y[b] - self.point_y[a]))
            for a, b in ((start, start + 1), (end - 1, end))
        )
        return build_turns(self.link_from, self.link_to, self.reverse, leaving, arriving)

    @cached_property
    def mainland(self) -> tuple[Bools, Bools]:
        """The links from which the connected network can be reached, and those that it can reach."""
        size = self.node_count
        graph = csr_array((np.ones(self.link_count), (self.link_from, self.link_to)), shape=(size, size))
        piece = connected_components(graph, connection="strong")[1]
        junctions = np.bincount(piece)
        main = np.flatnonzero(junctions[piece] >= MAINLAND_SHARE * junctions.max())

        def reached(tail: Ints, head: Ints) -> Bools:
            arcs = (np.append(tail, np.full(len(main), size)), np.append(head, main))
            rooted = csr_array((np.ones(len(arcs[0])), arcs), shape=(size + 1, size + 1))
            return np.isin(tail, breadth_first_order(rooted, size, return_predecessors=False))

        return reached(self.link_to, self.link_from), reached(self.link_from, self.link_to)

    @cached_property
    def with_contraflow(self) -> "RoadNetwork":
        """This network with a reverse for every one-way link. Links keep their numbers; the new ones follow."""
        return self.with_reverses(np.flatnonzero(self.reverse < 0))

    def with_reverses(self, links: Ints) -> "RoadNetwork":
        counts = np.diff(self.first_point)
        backwards = spans(self.first_point[links[::-1]], counts[links[::-1]])[::-1]
        reverse = np.append(self.reverse, links)
        reverse[links] = self.link_count + np.arange(len(links))
        shared: dict[str, Any] = {
            name: np.append(getattr(self, name), getattr(self, name)[links]) for name in _LINK_FIELDS
        }
        return replace(
            self,
            link_from=np.append(self.link_from, self.link_to[links]),
            link_to=np.append(self.link_to, self.link_from[links]),
            reverse=reverse,
            first_point=firsts(np.append(counts, counts[links])),
            point_x=np.append(self.point_x, self.point_x[backwards]),
            point_y=np.append(self.point_y, self.point_y[backwards]),
            point_id=np.append(self.point_id, self.point_id[backwards]),
            **shared,
        )

    def position(self, links: Ints, offset_m: Floats) -> tuple[Floats, Floats]:
        """(x, y) at an offset along each link."""
        along = self.point_along_m[self.first_point[links]] + offset_m
        return np.interp(along, self.point_along_m, self.point_x), np.interp(along, self.point_along_m, self.point_y)

    def direction(self, links: Ints, offset_m: Floats) -> tuple[Floats, Floats]:
        """(east, north) of travel at an offset along each link, of no particular length."""
        ahead, behind = (self.position(links, (offset_m + step).clip(0, self.length_m[links])) for step in (1, -1))
        return ahead[0] - behind[0], ahead[1] - behind[1]

    @cached_property
    def midpoints(self) -> tuple[Floats, Floats]:
        return self.position(np.arange(self.link_count), self.length_m / 2)

    def save(self, path: Path) -> None:
        with atomic_path(path) as partial, partial.open("wb") as stream:
            np.savez_compressed(stream, **{field.name: getattr(self, field.name) for field in fields(self)})

    @classmethod
    def load(cls, path: Path) -> "RoadNetwork":
        with np.load(path) as saved:
            return cls(**{**saved, "crs": str(saved["crs"])})
