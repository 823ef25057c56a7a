"""Renumber a hierarchy's vertices, so that those which one search visits lie together in memory."""

import numpy as np

from bluelight.arrays import Ints


def in_postorder(first: Ints, higher: Ints) -> Ints:
    """A new rank for each vertex, from a ragged array of its higher neighbours. The lowest of those is its parent.

    Each vertex comes straight after its descendants. It still ranks below all its higher neighbours, which are its
    ancestors, so the hierarchy keeps its edges.
    """
    size = len(first) - 1
    has_parent = np.diff(first) > 0
    parents = np.full(size, size)  # one more vertex stands above all the roots
    parents[has_parent] = np.minimum.reduceat(higher, first[:-1][has_parent])
    parent_of = parents.tolist()

    family_size = [1] * (size + 1)  # a vertex and its descendants
    for vertex, parent in enumerate(parent_of):
        family_size[parent] += family_size[vertex]

    rank = [0] * size
    lowest_taken = [size] * (size + 1)  # of the ranks that are set aside for each vertex's family
    for vertex in reversed(range(size)):
        parent = parent_of[vertex]
        rank[vertex] = lowest_taken[vertex] = lowest_taken[parent] - 1
        lowest_taken[parent] -= family_size[vertex]
    return np.array(rank, dtype=np.int64)
