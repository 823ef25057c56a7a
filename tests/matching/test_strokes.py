from helpers import ONE_WAY, make_network

from bluelight.matching.strokes import find_strokes


def test_a_stroke_goes_on_by_the_straightest_road_at_a_fork(tmp_path):
    through = ([(0, 0), (300, 0), (700, 0)], ONE_WAY)
    fork = ([(300, 0), (540, 70)], ONE_WAY)
    network = make_network(tmp_path, [through, fork])
    stroke_m = dict(zip(network.length_m.round(), find_strokes(network).length_m.round(), strict=True))
    assert stroke_m == {300: 700, 400: 700, 250: 250}
