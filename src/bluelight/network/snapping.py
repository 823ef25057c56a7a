"""From points to positions on links."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import kernel
from bluelight.network.geometry import Shapes, pose_at
from bluelight.network.index import DISTANCE, FOUND_COLUMNS, OFFSET, SegmentIndex, Wanted, find_nearby
from bluelight.network.road_kinds import ANY_KIND
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes

MAX_ROADS = 4
_TIE_M = 0.01  # a point on a junction is on all of its roads


class Candidates(NamedTuple):
    """The arrays of `SnappedPoints`, as kernels take them."""

    link: Ints
    offset_m: Floats
    distance_m: Floats


@dataclass(frozen=True, eq=False)
class SnappedPoints:
    """For each point, a row of candidates: the positions on links that it may stand for, the nearest first.

    Link -1 pads a row.
    """

    link: Ints
    offset_m: Floats
    distance_m: Floats  # from the point; infinite for padding

    def __len__(self) -> int:
        return len(self.link)

    def __getitem__(self, rows: Ints | Bools | slice) -> "SnappedPoints":
        return SnappedPoints(self.link[rows], self.offset_m[rows], self.distance_m[rows])

    @property
    def found(self) -> Bools:
        return self.link[:, 0] >= 0

    def arrays(self) -> Candidates:
        packed = np.ascontiguousarray
        return Candidates(packed(self.link), packed(self.offset_m), packed(self.distance_m))

    def only(self, keep: Bools) -> "SnappedPoints":
        return _packed(np.where(keep, self.link, -1), self.offset_m, self.distance_m)

    @classmethod
    def on_links(cls, link: Ints, offset_m: Floats) -> "SnappedPoints":
        """Exact positions, facing along their links."""
        return cls(
            link=link.astype(np.int64)[:, None],
            offset_m=offset_m.astype(float)[:, None],
            distance_m=np.zeros((len(link), 1)),
        )

    @classmethod
    def ends_of(cls, routes: Routes) -> tuple["SnappedPoints", "SnappedPoints"]:
        """Where routes, none of them missing, start and end."""
        first, last = routes.first[:-1], routes.first[1:] - 1
        starts = cls.on_links(routes.link[first], routes.from_m[first])
        ends = cls.on_links(routes.link[last], routes.to_m[last])
        return starts, ends


class Usable(NamedTuple):
    """The links on which a point may be put."""

    links: Bools
    roads: Bools  # the index holds one link of each road, which must be found even if only its reverse is usable

    @classmethod
    def of(cls, network: RoadNetwork, links: Bools) -> "Usable":
        return cls(links, links | ((network.reverse >= 0) & links[network.reverse]))


class Request(NamedTuple):
    """By point."""

    x: Floats
    y: Floats
    kinds: Ints
    slack_m: Floats


class UsableRoads(NamedTuple):
    segments: SegmentIndex
    usable: Usable
    reverse: Ints
    length_m: Floats


def snap(
    network: RoadNetwork,
    x: Floats,
    y: Floats,
    *,
    within_m: float,
    slack_m: float = 0.0,
    allowed: Bools | None = None,
    kinds: int = ANY_KIND,
) -> SnappedPoints:
    """Both directions of the nearest allowed road, and of any up to `slack_m` further off."""
    usable = Usable.of(network, np.ones(network.link_count, dtype=bool) if allowed is None else allowed)
    x, y = np.array(x, dtype=float), np.array(y, dtype=float)
    request = Request(x, y, kinds=np.full(len(x), kinds), slack_m=np.full(len(x), float(slack_m)))
    return snap_request(network, usable, request, within_m=within_m)


def snap_request(
    network: RoadNetwork, usable: Usable, request: Request, *, within_m: float, most_roads: int = MAX_ROADS
) -> SnappedPoints:
    roads = UsableRoads(network.index, usable, network.reverse, network.length_m)
    return SnappedPoints(*find_candidates(roads, request, float(within_m), most_roads))


def _packed(link: Ints, offset_m: Floats, distance_m: Floats) -> SnappedPoints:
    """With the padding moved to the end of each row, and no wider than the fullest row needs."""
    is_padding = link < 0
    distance_m = np.where(is_padding, np.inf, distance_m)
    width = (~is_padding).sum(axis=1).max(initial=1)
    order = np.argsort(is_padding, axis=1, kind="stable")[:, :width]
    rows = np.arange(len(link))[:, None]
    return SnappedPoints(link[rows, order], offset_m[rows, order], distance_m[rows, order])


@kernel
def find_candidates(roads: UsableRoads, request: Request, within_m: float, most_roads: int) -> Candidates:
    """Each road's link and then its reverse, in rows no wider than the fullest needs."""
    shape = (len(request.x), 2 * most_roads)
    links, offset_m, distance_m = np.full(shape, -1), np.zeros(shape), np.full(shape, np.inf)
    nearby, found = np.empty(most_roads, np.int64), np.empty((most_roads, FOUND_COLUMNS))
    width = 1
    for point in range(len(request.x)):
        wanted = Wanted(roads.usable.roads, request.kinds[point])
        x, y, slack_m = request.x[point], request.y[point], request.slack_m[point] + _TIE_M
        column = 0
        for road in range(find_nearby(roads.segments, wanted, x, y, within_m, slack_m, nearby, found)):
            length_m = roads.length_m[nearby[road]]
            ahead_m = min(found[road, OFFSET], length_m)
            for link, along_m in ((nearby[road], ahead_m), (roads.reverse[nearby[road]], length_m - ahead_m)):
                if link >= 0 and roads.usable.links[link]:
                    links[point, column] = link
                    offset_m[point, column] = along_m
                    distance_m[point, column] = found[road, DISTANCE]
                    column += 1
        width = max(width, column)
    return Candidates(links[:, :width].copy(), offset_m[:, :width].copy(), distance_m[:, :width].copy())


@kernel
def keep_facing(shapes: Shapes, candidates: Candidates, heading_deg: Floats) -> None:
    """Drop the candidates that point away from each row's heading, unless it has no others."""
    links, offset_m, distance_m = candidates
    for row, heading in enumerate(np.radians(heading_deg)):
        kept = 0
        for column in range(0 if math.isnan(heading) else links.shape[1]):
            if links[row, column] < 0:
                break
            _, _, east, north = pose_at(shapes, links[row, column], offset_m[row, column])
            if east * math.sin(heading) + north * math.cos(heading) > 0:
                links[row, kept] = links[row, column]
                offset_m[row, kept] = offset_m[row, column]
                distance_m[row, kept] = distance_m[row, column]
                kept += 1
        for column in range(kept, links.shape[1] if kept else 0):
            links[row, column], distance_m[row, column] = -1, np.inf
