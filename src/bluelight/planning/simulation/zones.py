"""The map by which CARD judges coverage."""

import numpy as np
import pandas as pd

from bluelight.arrays import Floats, Ints, totals
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import SnappedPoints
from bluelight.planning.simulation.roads import TUESDAY_NOON, SimplifiedRoads
from bluelight.routing.costs import Costs
from bluelight.routing.reach import ShortestPathTrees

_ZONES_ACROSS = 40
_SMALLEST_ZONE_M = 200.0
_LEAST_LINK_SHARE = 0.25  # of the time allowed, however much of it the ends of a route take


class CoverageMap:
    """Square zones, the share of past calls in each, and which zones a vehicle in each reaches in time.

    `zone_of` is by junction. `demand`, and the columns of `reaches`, are for only the zones that have had calls.
    """

    def __init__(self, roads: SimplifiedRoads, past_calls: pd.DataFrame, *, within_s: float) -> None:
        side_m = _zone_side_m(roads.xy)
        cells, self.zone_of = np.unique(roads.xy // side_m, axis=0, return_inverse=True)
        junctions = roads.junctions(past_calls)
        call_zones = self.zone_of[junctions[junctions >= 0]]
        calls = totals(call_zones, np.ones(len(call_zones)), len(cells))
        has_calls = calls > 0
        self.demand = (calls[has_calls] / calls.sum()).astype(np.float32)

        centres = _points_at(roads.model.network, roads.nearest((cells + 0.5) * side_m))
        trees = ShortestPathTrees(roads.model.router, Costs(roads.link_seconds(TUESDAY_NOON).astype(float)))
        on_links_s = max(within_s - roads.usual_ends_s(TUESDAY_NOON), _LEAST_LINK_SHARE * within_s)
        seconds = trees.times(centres, centres[has_calls], within_s=on_links_s)
        self.reaches = (seconds <= on_links_s).astype(np.uint8)

    def reach_from(self, junctions: Ints | int) -> Ints:
        """For each junction, 1 at the zones that it reaches in time and 0 at the rest."""
        return self.reaches.take(self.zone_of[junctions], axis=0)


def _zone_side_m(xy: Floats) -> float:
    width_m, height_m = np.ptp(xy, axis=0)
    return max(float(np.sqrt(width_m * height_m)) / _ZONES_ACROSS, _SMALLEST_ZONE_M)


def _points_at(network: RoadNetwork, junctions: Ints) -> SnappedPoints:
    """The router starts from points on links, so take the start of a link that leaves each junction."""
    to_mainland, from_mainland = network.mainland
    connected = np.flatnonzero(to_mainland & from_mainland)
    link_leaving = np.zeros(network.node_count, dtype=np.int64)
    link_leaving[network.link_from[connected]] = connected
    return SnappedPoints.on_links(link_leaving[junctions], np.zeros(len(junctions)))
