import numpy as np

from bluelight.arrays import firsts
from bluelight.routing.postorder import in_postorder


def test_each_vertex_comes_straight_after_its_descendants():
    """Vertex 4 has the children 2 and 3, which have 0 and 1. Vertex 5 is an island."""
    higher = [[4, 2], [3], [4], [4], [], []]
    first = firsts(np.array([len(each) for each in higher]))
    rank = in_postorder(first, np.array([vertex for each in higher for vertex in each]))
    assert np.argsort(rank).tolist() == [0, 2, 1, 3, 4, 5]


def test_vertices_with_no_edges_keep_their_ranks():
    assert in_postorder(np.zeros(4, np.int64), np.zeros(0, np.int64)).tolist() == [0, 1, 2]
