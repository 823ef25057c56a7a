"""The road network, as parallel arrays."""

from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bluelight.arrays import Bools, Floats, Ints, firsts, owners, spans
from bluelight.files.atomic import atomic_path
from bluelight.network.connectivity import Mainland, find_mainland
from bluelight.network.geometry import Poses, Shapes, find_poses
from bluelight.network.index import SegmentIndex, Segments, build_index
from bluelight.network.projection import continuous_longitudes, to_degrees
from bluelight.network.road_kinds import STREET
from bluelight.network.turns import Turns, build_turns

_GAP_BETWEEN_LINKS_M = 1.0
# What a new reverse link copies from the link that it mirrors.
LINK_FIELDS = ("length_m", "road_type", "name_id", "speed_limit_kmh", "signals", "roundabout")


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
    # A network of format 3 or earlier has none of the following, and all of its roads count as streets.
    point_kind: Ints = field(default_factory=lambda: np.zeros(0, np.int8))  # of the road from each point to the next
    names: NDArray[np.str_] = field(default_factory=lambda: np.zeros(0, str))  # by `name_id`
    has_osm_ids: bool = False  # whether `point_id` holds OpenStreetMap's

    def __getstate__(self) -> dict[str, Any]:
        """It goes to a worker without the tables that it has derived, which are several times its size."""
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def link_count(self) -> int:
        return len(self.link_from)

    @property
    def node_count(self) -> int:
        return len(self.node_x)

    @property
    def knows_road_kinds(self) -> bool:
        return len(self.point_kind) > 0

    @cached_property
    def point_along_m(self) -> Floats:
        """Each point's distance along all links laid end to end, so that one interpolation serves every link."""
        step_m = np.hypot(np.diff(self.point_x), np.diff(self.point_y))
        step_m[self.first_point[1:-1] - 1] = _GAP_BETWEEN_LINKS_M
        return np.concatenate([[0.0], np.cumsum(step_m)])

    @cached_property
    def point_degrees(self) -> tuple[Floats, Floats]:
        """(lat, lon)."""
        return to_degrees(self.crs, self.point_x, self.point_y)

    @cached_property
    def continuous_degrees(self) -> tuple[Floats, Floats]:
        """For shapes. Roads that cross longitude 180 carry on past it, or a line would be drawn round the world."""
        lat, lon = self.point_degrees
        return lat, continuous_longitudes(lon)

    @cached_property
    def is_road(self) -> Bools:
        """True for one link of each road, so that two-way roads count once."""
        return (self.reverse < 0) | (np.arange(self.link_count) < self.reverse)

    @cached_property
    def index(self) -> SegmentIndex:
        link_of_point = owners(self.first_point)
        starts_a_segment = link_of_point[:-1] == link_of_point[1:]
        start = np.flatnonzero(starts_a_segment & self.is_road[link_of_point[:-1]])
        link = link_of_point[start]
        offset_m = self.point_along_m[start] - self.point_along_m[self.first_point[link]]
        dx, dy = self._to_next_point(start)
        x, y = self.point_x[start], self.point_y[start]
        kind = self.point_kind[start] if self.knows_road_kinds else np.full(len(start), STREET, np.int8)
        return build_index(Segments(link=link, offset_m=offset_m, x=x, y=y, dx=dx, dy=dy, kind=kind))

    @cached_property
    def turns(self) -> Turns:
        return build_turns(
            link_from=self.link_from,
            link_to=self.link_to,
            reverse=self.reverse,
            leaving_deg=self._bearing_to_next_point(self.first_point[:-1]),
            arriving_deg=self._bearing_to_next_point(self.first_point[1:] - 2),
        )

    def _to_next_point(self, points: Ints) -> tuple[Floats, Floats]:
        """(east, north) in metres."""
        return self.point_x[points + 1] - self.point_x[points], self.point_y[points + 1] - self.point_y[points]

    def _bearing_to_next_point(self, points: Ints) -> Floats:
        east_m, north_m = self._to_next_point(points)
        return np.degrees(np.arctan2(east_m, north_m))

    @cached_property
    def mainland(self) -> Mainland:
        """The links from which the connected network can be reached, and those that it can reach."""
        return find_mainland(self.link_from, self.link_to, self.node_count)

    @cached_property
    def with_contraflow(self) -> "RoadNetwork":
        """This network with a reverse for every one-way link. Links keep their numbers; the new ones follow."""
        return self.with_reverses(np.flatnonzero(self.reverse < 0))

    def with_reverses(self, links: Ints) -> "RoadNetwork":
        """This network with a new link, in the opposite direction, for each of `links`."""
        point_counts = np.diff(self.first_point)
        # List the links' points from the last link to the first. Read from its end, that list has the links in
        # order and each one's points reversed.
        last_link_first = links[::-1]
        backwards = spans(self.first_point[last_link_first], point_counts[last_link_first])[::-1]
        reverse = np.append(self.reverse, links)
        reverse[links] = self.link_count + np.arange(len(links))
        copied: dict[str, Any] = {}
        for name in LINK_FIELDS:
            values = getattr(self, name)
            copied[name] = np.append(values, values[links])
        if self.knows_road_kinds:
            # Driven backwards, the road that leaves a point is the one that used to arrive at it.
            copied["point_kind"] = np.append(self.point_kind, self.point_kind[backwards - 1])
        return replace(
            self,
            link_from=np.append(self.link_from, self.link_to[links]),
            link_to=np.append(self.link_to, self.link_from[links]),
            reverse=reverse,
            first_point=firsts(np.append(point_counts, point_counts[links])),
            point_x=np.append(self.point_x, self.point_x[backwards]),
            point_y=np.append(self.point_y, self.point_y[backwards]),
            point_id=np.append(self.point_id, self.point_id[backwards]),
            **copied,
        )

    def position(self, links: Ints, offset_m: Floats) -> tuple[Floats, Floats]:
        """(x, y) at an offset along each link."""
        along_m = self.point_along_m[self.first_point[links]] + offset_m
        x = np.interp(along_m, self.point_along_m, self.point_x)
        y = np.interp(along_m, self.point_along_m, self.point_y)
        return x, y

    def direction(self, links: Ints, offset_m: Floats) -> tuple[Floats, Floats]:
        """(east, north) of travel at an offset along each link, of no particular length."""
        links, offset_m = np.broadcast_arrays(links, offset_m)
        poses = self.poses(links.ravel(), offset_m.ravel())
        return poses.east.reshape(links.shape), poses.north.reshape(links.shape)

    def poses(self, links: Ints, offset_m: Floats) -> Poses:
        """Both the position and the direction."""
        poses = Poses(*np.empty((len(Poses._fields), len(links))))
        find_poses(self.shapes, np.array(links, dtype=np.int64), np.array(offset_m, dtype=float), poses)
        return poses

    @cached_property
    def shapes(self) -> Shapes:
        return Shapes(self.first_point, self.point_along_m, self.point_x, self.point_y, self.length_m)

    @cached_property
    def midpoints(self) -> tuple[Floats, Floats]:
        return self.position(np.arange(self.link_count), self.length_m / 2)

    def save(self, path: Path) -> None:
        """It is not compressed, since every stage of training loads it, and unpacking would take most of that time."""
        with atomic_path(path) as partial, partial.open("wb") as stream:
            np.savez(stream, allow_pickle=False, **{each.name: getattr(self, each.name) for each in fields(self)})

    @classmethod
    def load(cls, path: Path) -> "RoadNetwork":
        with np.load(path) as saved:
            arrays = dict(saved)
        crs = str(arrays.pop("crs"))
        has_osm_ids = bool(arrays.pop("has_osm_ids", False))
        return cls(crs=crs, has_osm_ids=has_osm_ids, **arrays)


def saved_crs(path: Path) -> str:
    """That of a saved network, which is not loaded."""
    with np.load(path) as saved:
        return str(saved["crs"])
