"""Number vertices so that those near each other lie together in memory. A short search waits mostly on memory."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, group_by
from bluelight.routing.graph import Graph

_BITS = 16  # of each coordinate


class Renumbered(NamedTuple):
    """A graph in the new numbers, with its arcs as they are or turned round."""

    graph: Graph
    arc: Ints  # each arc's number in the original


def local_numbers(x: Floats, y: Floats) -> Ints:
    """Each point's place along a Z-order curve."""
    x, y = (np.nan_to_num(values, posinf=0, neginf=0) for values in (x, y))
    step_m = max(np.ptp(x), np.ptp(y), 1.0) / (2**_BITS - 1)
    column, row = (((values - values.min()) / step_m).astype(np.int64) for values in (x, y))
    code = np.zeros(len(x), np.int64)
    for bit in range(_BITS):
        code |= (column >> bit & 1) << 2 * bit | (row >> bit & 1) << 2 * bit + 1
    return np.argsort(np.argsort(code, kind="stable"))


def renumber(graph: Graph, number: Ints, *, forwards: bool) -> Renumbered:
    near, far = (graph.tail, graph.head) if forwards else (graph.head, graph.tail)
    first, arc = group_by(number[near], len(number))
    original = np.argsort(number)
    tail, head = number[near[arc]], number[far[arc]]
    return Renumbered(Graph(first, tail, head, graph.link[arc], graph.x[original], graph.y[original]), arc)
