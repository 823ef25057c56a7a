"""Tell through roads from side streets by their shape, where the road file gives no classes or coarse ones.

A stroke is a chain of links that continue each other most nearly straight at every junction. Long strokes are the
roads that drivers keep to.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from bluelight.arrays import Bools, Floats, Ints, totals
from bluelight.network.roads import RoadNetwork

_MAX_BEND_DEG = 45


class Strokes(NamedTuple):
    stroke: Ints  # by link, like the next
    length_m: Floats  # of the link's whole stroke


def find_strokes(network: RoadNetwork) -> Strokes:
    turns = network.turns
    links = network.link_count
    bend_deg = np.where(turns.is_u_turn, np.inf, np.abs(turns.angle_deg))
    straightest_out = _is_least(bend_deg, turns.from_link, links)
    straightest_in = _is_least(bend_deg, turns.to_link, links)
    joins = np.flatnonzero(straightest_out & straightest_in & (bend_deg < _MAX_BEND_DEG))
    graph = csr_array((np.ones(len(joins)), (turns.from_link[joins], turns.to_link[joins])), shape=(links, links))
    stroke_count, stroke = connected_components(graph, directed=False)
    return Strokes(stroke, totals(stroke, network.length_m, stroke_count)[stroke])


def _is_least(values: Floats, group: Ints, groups: int) -> Bools:
    """Whether each value is the least of its group."""
    least = np.full(groups, np.inf)
    np.minimum.at(least, group, values)
    return values == least[group]
