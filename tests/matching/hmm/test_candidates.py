import numpy as np
from helpers import ONE_WAY, make_network
from matching.scenes import ALONG, MAIN, make_tracks, match


def test_the_legal_carriageway_wins_though_the_wrong_one_is_nearer(tmp_path):
    dual = [([(0, 0), (1500, 0)], ONE_WAY), ([(1500, 12), (0, 12)], ONE_WAY)]
    assert match(tmp_path, dual, [(x, 8) for x, _ in ALONG]).parts().contraflow_m.tolist() == [0]


def test_a_hairpin_is_followed_within_one_link(tmp_path):
    points = [(20, 0), (150, 0), (280, 0), (200, 9), (60, 16)]
    hairpin = ([(0, 0), (300, 0), (300, 20), (0, 20)], ONE_WAY)
    assert match(tmp_path, [hairpin], points).parts().length_m.tolist() == [540]


def test_heading_tells_which_way_a_vehicle_faces(tmp_path):
    def eastward(heading_deg):
        matched = match(tmp_path, [MAIN], [(500, 0), (500, 1)], heading_deg=heading_deg, speed_mph=20)
        return matched.fixes().from_node[0] < matched.fixes().to_node[0]

    assert eastward(90)
    assert not eastward(270)


def test_the_heading_of_a_slow_vehicle_is_ignored(tmp_path):
    network = make_network(tmp_path, [MAIN])
    tracks = make_tracks(network, ALONG[:3], heading_deg=90, speed_mph=[0, 5, 10])
    np.testing.assert_array_equal(tracks.heading_deg, [np.nan, np.nan, 90])
