"""Tell through roads from side streets by their shape, where the road file gives no classes or coarse ones.

A stroke is a chain of links that continue each other most nearly straight at every junction. Long strokes are the
roads that drivers keep to.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from bluelight.arrays import Floats, Ints, totals
from bluelight.network.roads import RoadNetwork

_MAX_BEND_DEG = 45


class Strokes(NamedTuple):
    stroke: Ints  # by link, like the next
    length_m: Floats  # of the link's whole stroke


def find_strokes(network: RoadNetwork) -> Strokes:
    turns = network.turns
    count = network.link_count
    bend_deg = np.where(turns.is_u_turn, np.inf, np.abs(turns.angle_deg))
    straightest_out = np.full(count, np.inf)
    np.minimum.at(straightest_out, turns.from_link, bend_deg)
    straightest_in = np.full(count, np.inf)
    np.minimum.at(straightest_in, turns.to_link, bend_deg)
    mutual = (bend_deg == straightest_out[turns.from_link]) & (bend_deg == straightest_in[turns.to_link])
    joins = np.flatnonzero(mutual & (bend_deg < _MAX_BEND_DEG))
    graph = csr_array((np.ones(len(joins)), (turns.from_link[joins], turns.to_link[joins])), shape=(count, count))
    strokes, stroke = connected_components(graph, directed=False)
    return Strokes(stroke, totals(stroke, network.length_m, strokes)[stroke])
