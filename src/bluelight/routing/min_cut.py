"""The fewest edges that part one side of a cell of junctions from the other, found as a maximum flow."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Ints
from bluelight.kernels import inner_kernel

_SIDE_SHARE = 0.3  # each side of a cut holds at least this share of the junctions
# In place of the arc by which the search reached a junction.
_UNREACHED = -1
_SOURCE = -2


class Edges(NamedTuple):
    """An undirected graph of junctions. Each edge is two opposite arcs, and arcs are grouped by tail."""

    first: Ints
    tail: Ints
    head: Ints
    opposite: Ints


class Flow(NamedTuple):
    """Room for finding one cut at a time."""

    on_arc: Ints  # 1 along the arc, -1 against it, or 0
    is_sink: Bools
    via: Ints  # the arc by which the latest search reached each junction
    on_path: Bools  # whether a path of the latest search has tried to pass each junction
    queue: Ints


class Cut(NamedTuple):
    edge_count: float  # infinite if the search gave up
    near_count: int  # the junctions on the sources' side


def new_flow(edges: Edges) -> Flow:
    size = len(edges.first) - 1
    return Flow(
        on_arc=np.zeros(len(edges.head), np.int64),
        is_sink=np.zeros(size, np.bool_),
        via=np.zeros(size, np.int64),
        on_path=np.zeros(size, np.bool_),
        queue=np.zeros(size, np.int64),
    )


@inner_kernel
def min_cut(edges: Edges, cell_of: Ints, junctions: Ints, flow: Flow, max_edges: float) -> Cut:
    """Part the first of a cell's `junctions`, the sources, from its last, the sinks. `is_near` then gives the sides."""
    side_count = max(1, int(_SIDE_SHARE * len(junctions)))
    _start_flow(edges, junctions, side_count, flow)
    path_count = 0
    while path_count <= max_edges:
        _start_search(junctions, side_count, flow)
        new_paths, reached_count = _search_for_paths(edges, cell_of, side_count, flow)
        if new_paths == 0:
            return Cut(float(path_count), reached_count)
        path_count += new_paths
    return Cut(np.inf, side_count)


@inner_kernel
def is_near(flow: Flow, junction: int) -> bool:
    """Whether a junction is on the sources' side of the cut just found."""
    return flow.via[junction] != _UNREACHED


@inner_kernel
def _start_flow(edges: Edges, junctions: Ints, side_count: int, flow: Flow) -> None:
    for index in range(len(junctions)):
        junction = junctions[index]
        flow.is_sink[junction] = index >= len(junctions) - side_count
        for arc in range(edges.first[junction], edges.first[junction + 1]):
            flow.on_arc[arc] = 0


@inner_kernel
def _start_search(junctions: Ints, side_count: int, flow: Flow) -> None:
    for junction in junctions:
        flow.via[junction] = _UNREACHED
        flow.on_path[junction] = False
    for index in range(side_count):
        flow.via[junctions[index]] = _SOURCE
        flow.queue[index] = junctions[index]


@inner_kernel
def _search_for_paths(edges: Edges, cell_of: Ints, source_count: int, flow: Flow) -> tuple[int, int]:
    """Search breadth first along arcs with room, and send flow to the sinks that are met.

    Returns the number of paths added, and the number of junctions reached.
    """
    cell = cell_of[flow.queue[0]]
    path_count = 0
    front = 0
    back = source_count
    while front < back:
        junction = flow.queue[front]
        front += 1
        for arc in range(edges.first[junction], edges.first[junction + 1]):
            head = edges.head[arc]
            if cell_of[head] != cell or flow.via[head] != _UNREACHED or flow.on_arc[arc] == 1:
                continue
            if not flow.is_sink[head]:
                flow.via[head] = arc
                flow.queue[back] = head
                back += 1
            elif _claim_path(edges, junction, flow):
                _send_flow(edges, arc, flow)
                path_count += 1
    return path_count, back


@inner_kernel
def _claim_path(edges: Edges, junction: int, flow: Flow) -> bool:
    """Whether the way back to a source is still free. One search serves for as many paths as share no junction."""
    while flow.via[junction] != _SOURCE and not flow.on_path[junction]:
        flow.on_path[junction] = True
        junction = edges.tail[flow.via[junction]]
    return flow.via[junction] == _SOURCE


@inner_kernel
def _send_flow(edges: Edges, last_arc: int, flow: Flow) -> None:
    arc = last_arc
    while arc != _SOURCE:
        flow.on_arc[arc] += 1
        flow.on_arc[edges.opposite[arc]] -= 1
        arc = flow.via[edges.tail[arc]]
