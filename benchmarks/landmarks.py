"""A* with landmarks (Goldberg and Harrelson 2005), as a rival to the router's own engines."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from bluelight.kernels import heap_pop, heap_push, kernel

LANDMARKS = 12
UNREACHABLE = 1e9  # finite, so that two such costs can be subtracted


class Arcs(NamedTuple):
    """Grouped by the vertex that they leave."""

    first: np.ndarray
    head: np.ndarray
    weight: np.ndarray


class LandmarkCosts(NamedTuple):
    """By vertex and landmark."""

    from_landmark: np.ndarray
    to_landmark: np.ndarray


def choose_landmarks(graph, connected):
    """The furthest of the connected vertices in each of several evenly spread directions."""
    landmarks = []
    for angle in np.linspace(0, 2 * np.pi, LANDMARKS, endpoint=False):
        along_m = graph.x[connected] * np.cos(angle) + graph.y[connected] * np.sin(angle)
        landmarks.append(connected[along_m.argmax()])
    return landmarks


def cheapest_costs(arcs, landmarks, sources, targets):
    """From each source to its target. New weights need new landmark costs, so those are worked out here too."""
    vertices = len(arcs.first) - 1
    matrix = csr_array((arcs.weight, arcs.head, arcs.first), shape=(vertices, vertices))
    costs = LandmarkCosts(from_landmark=_costs_from(matrix, landmarks), to_landmark=_costs_from(matrix.T, landmarks))
    return _search(arcs, costs, sources, targets)


def _costs_from(matrix, landmarks):
    by_vertex = dijkstra(matrix, indices=landmarks).T
    return np.nan_to_num(by_vertex, posinf=UNREACHABLE).copy()  # the copy puts each vertex's costs side by side


@kernel
def _search(arcs, landmark_costs, sources, targets):
    """It finds costs only, so unlike the other engines it is not charged for building paths."""
    first, head, weight = arcs
    from_landmark, to_landmark = landmark_costs
    cost = np.empty(len(first) - 1)
    seen_by_query = np.full(len(first) - 1, -1)
    answers = np.full(len(sources), np.inf)
    keys = np.empty(4 * len(head))
    heap = np.empty(4 * len(head), np.int64)
    for query in range(len(sources)):
        source = sources[query]
        goal = targets[query]
        cost[source] = 0.0
        seen_by_query[source] = query
        queued = heap_push(keys, heap, np.int64(0), 0.0, source)
        while queued and heap[0] != goal:
            vertex = heap[0]
            queued = heap_pop(keys, heap, queued)
            for arc in range(first[vertex], first[vertex + 1]):
                onto = head[arc]
                onward = cost[vertex] + weight[arc]
                if seen_by_query[onto] != query or onward < cost[onto]:
                    seen_by_query[onto] = query
                    cost[onto] = onward
                    # By the triangle inequality, each landmark gives two lower bounds on the cost that is left.
                    bound = 0.0
                    for mark in range(from_landmark.shape[1]):
                        from_behind = from_landmark[goal, mark] - from_landmark[onto, mark]
                        from_ahead = to_landmark[onto, mark] - to_landmark[goal, mark]
                        bound = max(bound, from_behind, from_ahead)
                    queued = heap_push(keys, heap, queued, onward + bound, onto)
        if queued:
            answers[query] = cost[goal]
    return answers
