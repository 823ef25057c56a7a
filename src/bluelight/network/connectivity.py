"""Which links belong to the connected network, and which lie on islands."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from bluelight.arrays import Bools, Ints

# A strongly connected piece with less than this share of the largest one's junctions is an island.
MAINLAND_SHARE = 0.2


class Mainland(NamedTuple):
    """How each link stands to the connected network."""

    inbound: Bools  # the connected network can be reached from the link, so a route may start on it
    outbound: Bools  # the link can be reached from the connected network, so a route may end on it


def find_mainland(link_from: Ints, link_to: Ints, node_count: int) -> Mainland:
    _, piece = connected_components(adjacency(link_from, link_to, node_count), connection="strong")
    piece_size = np.bincount(piece)
    main_nodes = np.flatnonzero(piece_size[piece] >= MAINLAND_SHARE * piece_size.max())
    return Mainland(
        inbound=_reached_from(main_nodes, tail=link_to, head=link_from, node_count=node_count),
        outbound=_reached_from(main_nodes, tail=link_from, head=link_to, node_count=node_count),
    )


def adjacency(tail: Ints, head: Ints, node_count: int) -> csr_array:
    """The graph with an arc from each tail to its head, as SciPy's graph routines take it."""
    return csr_array((np.ones(len(tail)), (tail, head)), shape=(node_count, node_count))


def _reached_from(nodes: Ints, *, tail: Ints, head: Ints, node_count: int) -> Bools:
    """Whether each arc can be reached from any of `nodes`."""
    root = node_count  # SciPy searches from one node, so add one that leads to them all
    graph = adjacency(np.append(tail, np.full(len(nodes), root)), np.append(head, nodes), node_count + 1)
    return np.isin(tail, breadth_first_order(graph, root, return_predecessors=False))
