"""A graph as A* wants it: in narrow arrays, with vertices that are near each other together in memory."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.kernels import lean_kernel
from bluelight.routing.graph import Graph
from bluelight.routing.numbering import local_numbers, renumber

_MIN_ARC_M = 1e-9
_MAX_COST_PER_M = 1e9
_ROUNDING_MARGIN = 1e-6  # more than single precision loses
_SAMPLED_ARCS = 1000


class LocalGraph(NamedTuple):
    """Vertex numbers are unsigned, since numba need not check such an index for a negative value."""

    number: Ints  # of each of the original's vertices
    first: Ints
    tail: Ints
    head: Ints
    original_arc: Ints
    arcs_per_m: Floats  # one over the straight line between the arc's ends
    position: Floats  # a row of x and y for each vertex, from the middle of the map


class WeightedGraph(NamedTuple):
    graph: LocalGraph
    weight: Floats
    cost_per_m: float  # no arc costs less than this times the straight line between its ends
    usual_weight: float


def local_graph(graph: Graph) -> LocalGraph:
    number = local_numbers(graph.x, graph.y)
    local, original_arc = renumber(graph, number, forwards=True)
    position = np.column_stack([local.x - local.x.mean(), local.y - local.y.mean()]).astype(np.float32)
    x, y = position.T.astype(float)
    straight_m = np.hypot(x[local.head] - x[local.tail], y[local.head] - y[local.tail])
    return LocalGraph(
        number=number.astype(np.uint32),
        first=local.first.astype(np.uint32),
        tail=local.tail.astype(np.uint32),
        head=local.head.astype(np.uint32),
        original_arc=original_arc.astype(np.uint32),
        arcs_per_m=(1 / np.maximum(straight_m, _MIN_ARC_M)).astype(np.float32),
        position=position,
    )


def with_weights(graph: LocalGraph, weight: Floats) -> WeightedGraph:
    """`weight` is by arc of the original."""
    local_weight = np.empty(len(weight))
    cost_per_m = _take_weights(graph, weight, local_weight) * (1 - _ROUNDING_MARGIN)
    sample = weight[:: len(weight) // _SAMPLED_ARCS + 1]
    sample = sample[np.isfinite(sample) & (sample > 0)]
    return WeightedGraph(graph, local_weight, cost_per_m, float(np.median(sample)) if len(sample) else 1.0)


@lean_kernel
def _take_weights(graph: LocalGraph, weight: Floats, local_weight: Floats) -> float:
    """Returns the least weight for a metre of straight line."""
    least = _MAX_COST_PER_M
    for arc in range(len(weight)):
        local_weight[arc] = weight[graph.original_arc[arc]]
        if local_weight[arc] * graph.arcs_per_m[arc] < least:
            least = local_weight[arc] * graph.arcs_per_m[arc]
    return least
