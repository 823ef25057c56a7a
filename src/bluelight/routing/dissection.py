"""Nested dissection by inertial flow (Schild and Sommer 2015): cut the map in two along few roads, and repeat."""

from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Ints, group_by
from bluelight.kernels import ZERO, inner_kernel, kernel
from bluelight.network.roads import RoadNetwork
from bluelight.routing.min_cut import Edges, Flow, is_near, min_cut, new_flow

_UNCUT = 1 << 20  # deeper than any cut


class Depths(NamedTuple):
    """The depth of the cut that removes each junction, and each link. Depth 0 splits the whole map."""

    junction: Ints
    link: Ints


class _Cell(NamedTuple):
    """A piece of the map that is still to be cut. Its junctions are `start` to `stop` of every sweep."""

    start: int
    stop: int
    depth: int


class _Partition(NamedTuple):
    """The map as cut so far."""

    sweeps: Ints  # a row for each of four compass directions: the junctions, each cell's sorted in that direction
    cell_of: Ints  # by junction: its cell's `start`
    near: Bools  # by junction: its side of the cut that is being made
    spare: Ints  # room for reordering a sweep
    junction_depth: Ints
    arc_depth: Ints


def dissect(network: RoadNetwork) -> Depths:
    size = network.node_count
    # Links between the same two junctions are one edge, whichever way they run.
    link_keys = np.minimum(network.link_from, network.link_to) * size + np.maximum(network.link_from, network.link_to)
    edge_keys, edge_of_link = np.unique(link_keys, return_inverse=True)
    low, high = np.divmod(edge_keys, size)
    edges, edge_of_arc = _both_ways(low, high, size)

    partition = _one_cell(network, edges)
    _cut_all_cells(edges, partition, new_flow(edges))
    edge_depth = np.full(len(edge_keys), _UNCUT)
    np.minimum.at(edge_depth, edge_of_arc, partition.arc_depth)
    return Depths(junction=partition.junction_depth, link=edge_depth[edge_of_link])


def _both_ways(low: Ints, high: Ints, size: int) -> tuple[Edges, Ints]:
    """The graph with these edges, and the edge of each of its arcs."""
    edge_count = len(low)
    tail, head = np.concatenate([low, high]), np.concatenate([high, low])
    opposite = np.roll(np.arange(2 * edge_count), edge_count)
    first, order = group_by(tail, size)
    new_number = np.argsort(order)
    edges = Edges(first=first, tail=tail[order], head=head[order], opposite=new_number[opposite[order]])
    return edges, order % edge_count


def _one_cell(network: RoadNetwork, edges: Edges) -> _Partition:
    size = network.node_count
    x, y = network.node_x, network.node_y
    return _Partition(
        sweeps=np.argsort(np.stack([x, y, x + y, x - y]), axis=1, kind="stable"),
        cell_of=np.zeros(size, np.int64),
        near=np.zeros(size, np.bool_),
        spare=np.empty(size, np.int64),
        junction_depth=np.full(size, _UNCUT),
        arc_depth=np.full(len(edges.head), _UNCUT),
    )


@kernel
def _cut_all_cells(edges: Edges, partition: _Partition, flow: Flow) -> None:
    pending = [_Cell(ZERO, len(partition.cell_of), ZERO)]
    while pending:
        cell = pending.pop()
        if cell.stop - cell.start < 2:
            continue
        middle = cell.start + _choose_cut(edges, partition, cell, flow)
        _record_cut(edges, partition, cell)
        _split_cell(partition, cell, middle)
        pending.append(_Cell(cell.start, middle, cell.depth + 1))
        pending.append(_Cell(middle, cell.stop, cell.depth + 1))


@inner_kernel
def _choose_cut(edges: Edges, partition: _Partition, cell: _Cell, flow: Flow) -> int:
    """Set `near` by the sweep that cuts the fewest edges for each junction on the smaller side.

    Returns the number of junctions on the near side.
    """
    size = cell.stop - cell.start
    best_score = np.inf
    near_count = 0
    for sweep in range(len(partition.sweeps)):
        junctions = partition.sweeps[sweep, cell.start : cell.stop]
        max_edges = best_score * size / 2  # with more, even a cut into equal halves would lose
        cut = min_cut(edges, partition.cell_of, junctions, flow, max_edges)
        score = cut.edge_count / min(cut.near_count, size - cut.near_count)
        if score < best_score:
            best_score = score
            near_count = cut.near_count
            for junction in junctions:
                partition.near[junction] = is_near(flow, junction)
    return near_count


@inner_kernel
def _record_cut(edges: Edges, partition: _Partition, cell: _Cell) -> None:
    """Give the cell's depth to each arc across the cut, and to its busier end unless either end is already cut."""
    first = edges.first
    junction_depth = partition.junction_depth
    for tail in partition.sweeps[0, cell.start : cell.stop]:
        for arc in range(first[tail], first[tail + 1]):
            head = edges.head[arc]
            crosses = partition.near[tail] and partition.cell_of[head] == cell.start and not partition.near[head]
            if not crosses:
                continue
            partition.arc_depth[arc] = cell.depth
            if min(junction_depth[tail], junction_depth[head]) > cell.depth:
                head_is_busier = first[head + 1] - first[head] > first[tail + 1] - first[tail]
                removed = head if head_is_busier else tail
                junction_depth[removed] = cell.depth


@inner_kernel
def _split_cell(partition: _Partition, cell: _Cell, middle: int) -> None:
    """In every sweep, move the near junctions before `middle` and the far ones after it, each side still in order."""
    for sweep in range(len(partition.sweeps)):
        next_near = cell.start
        next_far = middle
        for junction in partition.sweeps[sweep, cell.start : cell.stop]:
            if partition.near[junction]:
                partition.spare[next_near] = junction
                next_near += 1
            else:
                partition.spare[next_far] = junction
                partition.cell_of[junction] = middle
                next_far += 1
        for index in range(cell.start, cell.stop):
            partition.sweeps[sweep, index] = partition.spare[index]
