"""Number vertices so that those near each other lie together in memory. A short search waits mostly on memory."""

from functools import cache
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints, group_by
from bluelight.routing.graph import Graph

_BITS = 16  # of each coordinate
_ROW_BITS = 32


class Renumbered(NamedTuple):
    """A graph in the new numbers, with its arcs as they are or turned round."""

    graph: Graph
    arc: Ints  # each arc's number in the original


def local_numbers(x: Floats, y: Floats) -> Ints:
    """Each point's place along a Z-order curve."""
    x, y = (np.nan_to_num(values, posinf=0, neginf=0) for values in (x, y))
    step_m = max(np.ptp(x), np.ptp(y), 1.0) / (2**_BITS - 1)
    column, row = (((values - values.min()) / step_m).astype(np.int64) for values in (x, y))
    code = _spread_bits()[column] | _spread_bits()[row] << 1
    return _inverse(np.argsort(code << _ROW_BITS | np.arange(len(x), dtype=np.uint64)))  # a quick way to a stable sort


@cache
def _spread_bits() -> Ints:
    """By number: its bits, with a zero between each and the next."""
    number = np.arange(2**_BITS, dtype=np.uint64)
    spread = np.zeros_like(number)
    for bit in range(_BITS):
        spread |= (number >> bit & 1) << 2 * bit
    return spread


def _inverse(order: Ints) -> Ints:
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    return place


def renumber(graph: Graph, number: Ints, *, forwards: bool) -> Renumbered:
    near, far = (graph.tail, graph.head) if forwards else (graph.head, graph.tail)
    first, arc = group_by(number[near], len(number))
    original = _inverse(number)
    tail, head = number[near[arc]], number[far[arc]]
    return Renumbered(Graph(first, tail, head, graph.link[arc], graph.x[original], graph.y[original]), arc)
