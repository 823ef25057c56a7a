import numpy as np

from bluelight.arrays import firsts
from bluelight.network.routes import Routes
from bluelight.routing.similarity import irlf, shared_m, similarity_by_quarter


def make_routes(*legs_by_route):
    """Each leg is a link, and the offsets at which it is entered and left."""
    counts = np.array([len(legs) for legs in legs_by_route])
    all_legs = [leg for legs in legs_by_route for leg in legs]
    link, from_m, to_m = zip(*all_legs, strict=True)
    return Routes(firsts(counts), np.array(link), np.array(from_m, dtype=float), np.array(to_m, dtype=float))


def test_irlf_counts_metres_missed_and_added():
    driven = [(0, 50, 100), (1, 0, 100), (2, 0, 50)]
    detour = [(0, 0, 100), (3, 0, 250), (2, 0, 50)]
    predicted = make_routes(driven, detour, [], driven)
    truth = make_routes(driven, driven, driven, [])
    np.testing.assert_allclose(irlf(predicted, truth), [0, (50 + 250 + 100) / 200, 1, np.nan])
    assert similarity_by_quarter(predicted, truth)[1].tolist() == [0.5, 0, 0, 0.5]


def test_a_link_driven_twice_is_shared_only_once_with_a_route_that_drove_it_once():
    twice = make_routes([(0, 0, 100), (1, 0, 30), (0, 0, 100)])
    assert shared_m(twice, make_routes([(0, 0, 100)])).tolist() == [100, 0, 0]
