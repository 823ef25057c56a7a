import numpy as np

from bluelight.planning.trips.places import Ranks


def test_a_rank_beyond_the_number_of_sites_means_the_furthest():
    always_third = Ranks(chances=((0, 0, 1),))
    distance_m = np.array([[100.0, 900], [900, 100]])
    assert always_third.draw(distance_m, np.random.default_rng(0)).tolist() == [1, 0]
