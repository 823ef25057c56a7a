from helpers import degrees
from street_feed import EN_ROUTE, FREE, cut, feed


def test_a_vehicle_sent_while_driving_is_under_way_even_if_it_then_waits(street):
    sent_while_driving = [(3, 150, FREE), (1, 150, EN_ROUTE), (3, 0, EN_ROUTE), (7, 150, EN_ROUTE)]
    sent_at_rest = [(3, 0, FREE), (4, 0, EN_ROUTE), (7, 150, EN_ROUTE)]
    journeys = cut(street, feed(*sent_while_driving, *sent_at_rest))
    assert journeys.under_way.tolist() == [True, False]
    assert journeys.turnout_s.tolist() == [0, 45]


def test_a_mission_that_has_lost_its_beginning_is_under_way(street):
    (lat,), (lon,) = degrees([(1650, 0)])
    mission = {"dest_lat": lat, "dest_lon": lon}
    assert cut(street, feed((11, 150, mission))).under_way.tolist() == [True]
    whole = cut(street, feed((5, 0, mission), (11, 150, mission)))
    assert not whole.under_way[0]
    assert whole.turnout_s[0] == 60
    assert whole.actual_s[0] == 225
