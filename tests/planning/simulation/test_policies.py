import pytest
from helpers import START, degrees
from planning.simulation.street import KM_S, at, simulate

import bluelight
from bluelight.planning.simulation.loading import load_policy


def test_quickest_and_nearest_differ_and_a_users_policy_is_one_method(street):
    lat, _ = degrees([(2000, 0), (0, 400)])
    stations = at(2, 0).assign(lat=lat)  # the second is at the end of the cul-de-sac

    class Furthest(bluelight.Policy):
        def choose(self, call, vehicles, desk):
            return vehicles[desk.straight_m(call, vehicles).argmax()]

    def response_s(policy):
        return simulate(street, stations, (0, 0, "C"), policy=policy).calls.response_s[0]

    assert response_s(Furthest()) == response_s(bluelight.Quickest())
    assert response_s(bluelight.Quickest()) < response_s(bluelight.Nearest()) / 5


def test_a_users_policy_can_read_all_that_the_desk_has_ever_offered(street):
    from bluelight.planning.simulation.engine import Desk
    from bluelight.planning.simulation.policies import Call

    class Inquisitive(bluelight.Policy):
        def choose(self, call: Call, vehicles, desk: Desk):
            assert (call.number, call.is_urgent, call.time_s) == (0, False, START.timestamp())
            assert desk.now_s == call.time_s + 90
            assert desk.settings.turnout_s == 30
            assert len(desk.standby_points) == 0
            assert desk.home.tolist() == desk.junction.tolist() == desk.bound_for.tolist()
            assert desk.is_car.tolist() == [False, False]
            assert desk.is_free.tolist() == [True, True]
            assert desk.straight_m(call, vehicles) == pytest.approx([4000, 1000], abs=1)
            ranked, eta_s = desk.quickest(call, vehicles, count=2)
            assert ranked == [1, 0]
            assert eta_s == pytest.approx([30 + KM_S, 30 + 4 * KM_S], rel=0.01)
            self.read_roads(desk.roads, start=int(desk.junction[1]), goal=call.junction)
            return ranked[0]

        def read_roads(self, roads, start, goal):
            assert roads.junctions(at(4)).tolist() == roads.nearest(roads.xy[[goal]]).tolist() == [goal]
            assert roads.link_to[roads.search.toward[start]] == goal
            junctions, seconds = roads.route(roads.toward(goal), start, 0)
            assert junctions.tolist() == [start, goal]
            assert seconds[-1] == roads.seconds(roads.toward(goal), start, 0)
            assert {"model", "method", "link_seconds", "search_from", "factor", "mean_error_s"} <= set(dir(roads))

    result = simulate(street, at(0, 3), (0, 4, "C"), policy=Inquisitive(), call_handling_s=90, turnout_s=None)
    assert result.calls.outcome[0] == "served"


def test_a_held_call_is_offered_again_at_each_review(street):
    class Patient(bluelight.Policy):
        def choose(self, call, vehicles, desk):
            return vehicles[0] if desk.now_s - call.time_s > 700 else None

    assert simulate(street, at(0), (0, 0, "C"), policy=Patient()).calls.wait_s[0] == 900


def test_a_vehicle_that_was_not_offered_is_refused(street):
    class Stubborn(bluelight.Policy):
        def choose(self, call, vehicles, desk):
            return 0

    with pytest.raises(bluelight.InputError, match=r"Stubborn\.choose returned 0"):
        simulate(street, at(0, 1), (0, 0, "C"), (10, 0, "C"), policy=Stubborn())


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("fastest", "there is no policy 'fastest'. Choose nearest, quickest"),
        ("missing.py:Mine", "no such file"),
        ("no_such_module:Mine", "No module named"),
        ("bluelight.errors:InputError", "has no subclass of bluelight.Policy named InputError"),
    ],
)
def test_a_policy_that_cannot_be_found_is_refused(name, message):
    with pytest.raises(bluelight.InputError, match=message):
        load_policy(name)


def test_a_vehicle_never_follows_the_routes_of_an_earlier_search(street):
    # Only the first call is searched for. The search for the way to hospital then overwrites its routes.
    class SearchesOnce(bluelight.Policy):
        def choose(self, call, vehicles, desk):
            return desk.quickest(call, vehicles).vehicles[0] if call.number == 0 else vehicles[0]

    result = simulate(street, at(0), (0, 2, "C"), (20_000, 2, "C"), policy=SearchesOnce(), conveyed_share=1)
    arrivals = result.activities[result.activities.activity == "on scene"]
    assert arrivals.from_junction.nunique() == 1
