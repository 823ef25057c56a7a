"""From points to positions on links."""

from dataclasses import dataclass

import numpy as np

from bluelight.arrays import Bools, Floats, Ints
from bluelight.kernels import lean_kernel
from bluelight.network.index import DISTANCE, OFFSET, SegmentIndex, find_nearby
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes

MAX_ROADS = 4
_TIE_M = 0.01  # a point on a junction is on all of its roads


@dataclass(frozen=True, eq=False)
class SnappedPoints:
    """For each point, a row of the link positions that it may stand for, the nearest first. Link -1 pads a row."""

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
        """Without the places that point away from each row's heading, unless it has no others."""
        if np.isnan(heading_deg).all():
            return self
        east, north = network.direction(np.maximum(self.link, 0), self.offset_m)  # padding is no link
        heading = np.radians(heading_deg)[:, None]
        agrees = (self.link >= 0) & (east * np.sin(heading) + north * np.cos(heading) > 0)
        keep = agrees | ~agrees.any(axis=1, keepdims=True)
        return _packed(np.where(keep, self.link, -1), self.offset_m, self.distance_m)

    @classmethod
    def on_links(cls, link: Ints, offset_m: Floats) -> "SnappedPoints":
        """Exact positions, facing along their links."""
        return cls(link.astype(np.int64)[:, None], offset_m.astype(float)[:, None], np.zeros((len(link), 1)))

    @classmethod
    def ends_of(cls, routes: Routes) -> tuple["SnappedPoints", "SnappedPoints"]:
        """Where routes, none of them missing, start and end."""
        first, last = routes.first[:-1], routes.first[1:] - 1
        return cls.on_links(routes.link[first], routes.from_m[first]), cls.on_links(
            routes.link[last], routes.to_m[last]
        )


def snap(
    network: RoadNetwork, x: Floats, y: Floats, *, within_m: float, slack_m: float = 0.0, allowed: Bools | None = None
) -> SnappedPoints:
    """Both directions of the nearest allowed road, and of any up to `slack_m` further off."""
    allowed = np.ones(network.link_count, dtype=bool) if allowed is None else allowed
    either_way = allowed | (allowed[network.reverse] & (network.reverse >= 0))
    roads, found = np.full((len(x), MAX_ROADS), -1), np.zeros((len(x), MAX_ROADS, 4))
    x, y = np.array(x, dtype=float), np.array(y, dtype=float)
    _find_all(network.index, either_way, x, y, float(within_m), slack_m + _TIE_M, roads, found)
    length_m = network.length_m[roads]
    along_m = np.minimum(found[:, :, OFFSET], length_m)
    link = np.stack([roads, np.where(roads < 0, -1, network.reverse[roads])], axis=2).reshape(len(x), 2 * MAX_ROADS)
    offset_m = np.stack([along_m, length_m - along_m], axis=2).reshape(link.shape)
    link[~allowed[link]] = -1
    return _packed(link, offset_m, np.repeat(found[:, :, DISTANCE], 2, axis=1))


def _packed(link: Ints, offset_m: Floats, distance_m: Floats) -> SnappedPoints:
    """With the padding moved to the end of each row."""
    distance_m = np.where(link < 0, np.inf, distance_m)
    order = np.argsort(link < 0, axis=1, kind="stable")[:, : (link >= 0).sum(axis=1).max(initial=1)]
    rows = np.arange(len(link))[:, None]
    return SnappedPoints(link[rows, order], offset_m[rows, order], distance_m[rows, order])


@lean_kernel
def _find_all(
    index: SegmentIndex,
    allowed: Bools,
    x: Floats,
    y: Floats,
    within_m: float,
    slack_m: float,
    roads: Ints,
    found: Floats,
) -> None:
    for point in range(len(x)):
        count = find_nearby(index, allowed, x[point], y[point], within_m, slack_m, roads[point], found[point])
        for unused in range(count, MAX_ROADS):
            roads[point, unused] = -1
