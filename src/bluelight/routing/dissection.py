"""Nested dissection by inertial flow (Schild and Sommer 2015): cut the map in two along few roads, and repeat."""

import numpy as np

from bluelight.arrays import Floats, Ints, group_by
from bluelight.kernels import inner_kernel, kernel
from bluelight.network.roads import RoadNetwork

_SIDE_SHARE = 0.3  # each side of a cut holds at least this share of the junctions
_UNCUT = 1 << 20


def dissect(network: RoadNetwork) -> tuple[Ints, Ints]:
    """The depth of the cut that removes each junction, and each link. Depth 0 splits the whole map."""
    size = network.node_count
    pairs = np.sort(np.stack([network.link_from, network.link_to]), axis=0)
    keys, edge_of_link = np.unique(pairs[0] * size + pairs[1], return_inverse=True)
    low, high = np.divmod(keys, size)
    first, half = group_by(np.concatenate([low, high]), size)
    neighbour = np.concatenate([high, low])[half]
    opposite = np.argsort(half)[(half + len(keys)) % len(half)]
    x, y = network.node_x, network.node_y
    sweeps = np.argsort(np.stack([x, y, x + y, x - y]), axis=1, kind="stable")
    node_depth, half_depth = _dissect(first, neighbour, opposite, sweeps)
    edge_depth = np.full(len(keys), _UNCUT)
    np.minimum.at(edge_depth, half % len(keys), half_depth)
    return node_depth, edge_depth[edge_of_link]


@kernel
def _dissect(first: Ints, neighbour: Ints, opposite: Ints, sweeps: Ints) -> tuple[Ints, Ints]:
    size = len(first) - 1
    node_depth, half_depth = np.full(size, _UNCUT), np.full(len(neighbour), _UNCUT)
    # A cell is a range of every sweep, and is named by where that range starts.
    cell, near, spare = np.zeros(size, np.int64), np.zeros(size, np.int64), np.empty(size, np.int64)
    flow, state = np.zeros(len(neighbour)), np.zeros((4, size), np.int64)
    pending = [(0, size, 0)]
    while pending:
        start, stop, depth = pending.pop()
        if stop - start < 2:
            continue
        best_score, near_count = np.inf, 0
        for sweep in range(len(sweeps)):
            nodes = sweeps[sweep, start:stop]
            cut, reached = _min_cut(first, neighbour, opposite, cell, nodes, flow, state, best_score * len(nodes) / 2)
            score = cut / min(reached, len(nodes) - reached)
            if score < best_score:
                best_score, near_count = score, reached
                for node in nodes:
                    near[node] = state[1, node] >= 0
        for node in sweeps[0, start:stop]:
            for half in range(first[node], first[node + 1]):
                other = neighbour[half]
                if near[node] and cell[other] == start and not near[other]:
                    half_depth[half] = depth
                    if min(node_depth[node], node_depth[other]) > depth:
                        busier = first[other + 1] - first[other] > first[node + 1] - first[node]
                        node_depth[other if busier else node] = depth
        for sweep in range(len(sweeps)):
            front, back = start, start + near_count
            for node in sweeps[sweep, start:stop]:
                if near[node]:
                    spare[front], front = node, front + 1
                else:
                    spare[back], back, cell[node] = node, back + 1, start + near_count
            for index in range(start, stop):
                sweeps[sweep, index] = spare[index]
        pending.append((start, start + near_count, depth + 1))
        pending.append((start + near_count, stop, depth + 1))
    return node_depth, half_depth


@inner_kernel
def _min_cut(
    first: Ints, neighbour: Ints, opposite: Ints, cell: Ints, nodes: Ints, flow: Floats, state: Ints, give_up: float
) -> tuple[float, int]:
    """The fewest edges that part the first nodes from the last, and how many nodes stay on the first side."""
    is_sink, via, queue, used = state[0], state[1], state[2], state[3]
    side, here, cut = max(1, int(_SIDE_SHARE * len(nodes))), cell[nodes[0]], 0
    for index in range(len(nodes)):
        is_sink[nodes[index]] = index >= len(nodes) - side
        for half in range(first[nodes[index]], first[nodes[index] + 1]):
            flow[half] = 0
    root = len(neighbour)
    while cut <= give_up:
        for index in range(len(nodes)):
            via[nodes[index]], used[nodes[index]], queue[index] = root if index < side else -1, 0, nodes[index]
        front, back, before = 0, side, cut
        while front < back:
            node, front = queue[front], front + 1
            for half in range(first[node], first[node + 1]):
                other = neighbour[half]
                if cell[other] != here or via[other] >= 0 or flow[half] >= 1:
                    continue
                if not is_sink[other]:
                    via[other], queue[back], back = half, other, back + 1
                    continue
                # One search tree serves for as many paths as share no node.
                walker = node
                while via[walker] != root and not used[walker]:
                    used[walker], walker = 1, neighbour[opposite[via[walker]]]
                if via[walker] == root:
                    step, cut = half, cut + 1
                    while step != root:
                        flow[step] += 1
                        flow[opposite[step]] -= 1
                        step = via[neighbour[opposite[step]]]
        if cut == before:
            return float(cut), back
    return np.inf, side
