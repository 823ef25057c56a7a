import numpy as np
import pytest
from helpers import degrees, make_queries, metres

from bluelight.models.best.disused import find_disused
from bluelight.network.routes import Routes

ACROSS = ((100, 600), (1100, 600))


def keeps_to_the_high_street(model, depart):
    route = model.predict(make_queries(ACROSS).assign(depart=depart), geometry=True).geometry[0]
    return np.allclose(metres(route)[:, 1], 600, atol=1)


def closed(town):
    """One block of the high street."""
    return town.high_street & (np.abs(town.x - 500) < 1)


def test_a_street_that_crews_avoid_in_the_morning_rush_is_avoided_then_alone(town):
    jammed = np.where(town.high_street, 6 * town.usual_cost, town.usual_cost)
    model = town.fit(
        town.drives(town.times(3000, days=5, hours=(7, 10)), cost=jammed),
        town.drives(town.times(6000, days=5, hours=(10, 24))),
    )
    assert not keeps_to_the_high_street(model, "2024-01-09T08:00Z")
    assert keeps_to_the_high_street(model, "2024-01-09T13:00Z")


def test_a_road_that_closed_three_weeks_ago_is_avoided_after_a_year_of_use(town):
    model = town.fit(
        town.drives(town.times(3400, days=344)),
        town.drives(town.times(210, days=21, first_day=344), cost=np.where(closed(town), 1e4, town.usual_cost)),
    )
    assert model.learned.disused[closed(town)].all()
    assert not model.learned.disused[~town.high_street].any()
    assert not keeps_to_the_high_street(model, "2025-01-07T13:00Z")
    assert model.predict(make_queries(((100, 0), (500, 600)))).status[0] == "ok"


def test_a_road_that_was_closed_for_two_days_or_has_opened_again_is_used(town):
    shut = np.where(closed(town), 1e4, town.usual_cost)
    model = town.fit(
        town.drives(town.times(2000, days=40)),
        town.drives(town.times(700, days=14, first_day=40), cost=shut),
        town.drives(town.times(600, days=12, first_day=54)),
        town.drives(town.times(100, days=2, first_day=66), cost=shut),
    )
    assert not model.learned.disused.any()
    assert keeps_to_the_high_street(model, "2024-03-19T13:00Z")


def test_roads_that_only_lost_their_calls_are_not_taken_for_closed(town):
    lately = town.drives(town.times(4000, days=30, first_day=60))
    in_the_south = (lately.journeys[["from_lat", "to_lat"]] < degrees((0, 450))[0][0]).all(axis=1).to_numpy()
    model = town.fit(town.drives(town.times(2000, days=60)), lately[in_the_south])
    assert not model.learned.disused.any()


def test_a_link_is_disused_only_if_both_its_traffic_and_its_following_fall():
    def routes(links):
        return Routes(np.arange(len(links) + 1), np.array(links), np.zeros(len(links)), np.ones(len(links)))

    def is_disused(*lately):
        """Before, the model sent 200 journeys along link 0 and 200 along link 1, and crews followed it."""
        sent, driven = np.array([(0, 0), (1, 1)] * 200 + list(lately)).T
        depart_s = 86_400 * np.append(np.linspace(0, 29, 400), np.linspace(30, 44, len(lately)))
        return find_disused(routes(driven), routes(sent), depart_s, links=2).links[0]

    assert is_disused(*[(0, 1)] * 100)
    assert not is_disused(*[(0, 1), (1, 0)] * 100)
    assert not is_disused(*[(0, 0), (0, 1), *[(1, 1)] * 30] * 30)
    assert not is_disused((0, 1), (0, 1), *[(1, 1)] * 100)


def test_routes_do_not_vary_by_period_where_the_crews_do_not(town):
    assert len(town.fit(town.drives(town.times(3000, days=14))).learned.costs.link) == 1


def test_crews_set_off_from_a_station_the_way_that_they_always_do(town):
    station = (700, 600)
    way_out = np.flatnonzero(town.high_street & town.eastbound & (np.abs(town.x - 700) < 1))[0]
    model = town.fit(town.drives(town.times(1000, days=28)), town.drives(town.times(500, days=28), leaving=way_out))
    answers = model.predict(make_queries((station, (600, 100)), (station, station)), geometry=True)
    assert metres(answers.geometry[0])[1] == pytest.approx((800, 600), abs=1)
    assert answers.eta_s[1] == 0
