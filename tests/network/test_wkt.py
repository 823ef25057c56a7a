import numpy as np
from helpers import ONE_WAY, make_network, metres

from bluelight.arrays import firsts
from bluelight.network.routes import Routes


def test_routes_are_cut_at_their_ends_and_one_of_no_length_still_has_two_points(tmp_path):
    network = make_network(tmp_path, [([(0, 0), (100, 0), (100, 100)], ONE_WAY)])
    routes = Routes(
        first=firsts(np.array([1, 0, 1])),
        link=np.array([0, 0]),
        from_m=np.array([40.0, 70.0]),
        to_m=np.array([130.0, 70.0]),
    )
    round_the_bend, missing, standing = routes.to_wkt(network)
    np.testing.assert_allclose(metres(round_the_bend), [(40, 0), (100, 0), (100, 30)], atol=0.05)
    assert missing is None
    np.testing.assert_allclose(metres(standing), [(70, 0), (70, 0)], atol=0.05)
