"""From points to positions on links."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import lean_kernel
from bluelight.network.index import DISTANCE, FOUND_COLUMNS, OFFSET, Nearby, SegmentIndex, Wanted, find_nearby
from bluelight.network.road_kinds import ANY_KIND
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes

MAX_ROADS = 4
_TIE_M = 0.01  # a point on a junction is on all of its roads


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

    def facing(self, network: RoadNetwork, heading_deg: Floats) -> "SnappedPoints":
        """Without the candidates that point away from each row's heading, unless it has no others."""
        if np.isnan(heading_deg).all():
            return self
        any_link = np.maximum(self.link, 0)  # padding takes link 0's direction, which is then ignored
        east, north = network.direction(any_link, self.offset_m)
        heading = np.radians(heading_deg)[:, None]
        points_ahead = east * np.sin(heading) + north * np.cos(heading) > 0
        agrees = (self.link >= 0) & points_ahead
        keep = agrees | ~agrees.any(axis=1, keepdims=True)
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


class _Request(NamedTuple):
    x: Floats
    y: Floats
    allowed: Bools
    kinds: Ints
    within_m: float
    slack_m: Floats


def snap(
    network: RoadNetwork,
    x: Floats,
    y: Floats,
    *,
    within_m: float,
    slack_m: float | Floats = 0.0,
    allowed: Bools | None = None,
    kinds: int | Ints = ANY_KIND,
) -> SnappedPoints:
    """Both directions of the nearest allowed road, and of any up to `slack_m` further off."""
    if allowed is None:
        allowed = np.ones(network.link_count, dtype=bool)
    request = _Request(
        x=np.array(x, dtype=float),
        y=np.array(y, dtype=float),
        allowed=findable(network, allowed),
        kinds=np.full(len(x), kinds, dtype=np.int64),
        within_m=float(within_m),
        slack_m=np.full(len(x), slack_m + _TIE_M),
    )
    roads = Nearby(links=np.full((len(x), MAX_ROADS), -1), found=np.zeros((len(x), MAX_ROADS, FOUND_COLUMNS)))
    _find_roads(network.index, request, roads)
    both = _in_both_directions(network, roads)
    both.link[~allowed[both.link]] = -1
    return _packed(both.link, both.offset_m, both.distance_m)


def findable(network: RoadNetwork, allowed: Bools) -> Bools:
    """The index holds one link of each road, which must be found even if only its reverse is allowed."""
    return allowed | ((network.reverse >= 0) & allowed[network.reverse])


def _in_both_directions(network: RoadNetwork, roads: Nearby) -> SnappedPoints:
    """Each road's link and then its reverse, with padding in place of a reverse that does not exist."""
    length_m = network.length_m[roads.links]
    offset_m = np.minimum(roads.found[:, :, OFFSET], length_m)
    distance_m = roads.found[:, :, DISTANCE]
    reverse = np.where(roads.links < 0, -1, network.reverse[roads.links])
    shape = (len(roads.links), 2 * MAX_ROADS)
    return SnappedPoints(
        link=np.stack([roads.links, reverse], axis=2).reshape(shape),
        offset_m=np.stack([offset_m, length_m - offset_m], axis=2).reshape(shape),
        distance_m=np.repeat(distance_m, 2, axis=1),
    )


def _packed(link: Ints, offset_m: Floats, distance_m: Floats) -> SnappedPoints:
    """With the padding moved to the end of each row, and no wider than the fullest row needs."""
    is_padding = link < 0
    distance_m = np.where(is_padding, np.inf, distance_m)
    width = (~is_padding).sum(axis=1).max(initial=1)
    order = np.argsort(is_padding, axis=1, kind="stable")[:, :width]
    rows = np.arange(len(link))[:, None]
    return SnappedPoints(link[rows, order], offset_m[rows, order], distance_m[rows, order])


@lean_kernel
def _find_roads(index: SegmentIndex, request: _Request, roads: Nearby) -> None:
    """Fill a row of `roads` for each point."""
    for point in range(len(request.x)):
        x, y = request.x[point], request.y[point]
        links, found = roads.links[point], roads.found[point]
        wanted = Wanted(request.allowed, request.kinds[point])
        count = find_nearby(index, wanted, x, y, request.within_m, request.slack_m[point], links, found)
        for unused in range(count, MAX_ROADS):
            links[unused] = -1
