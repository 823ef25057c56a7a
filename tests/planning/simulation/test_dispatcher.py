import numpy as np
import pytest
from planning.simulation.street import KM_S, SCENE_S, at, simulate, steps


def test_category_a_gets_two_vehicles_and_a_car_does_not_convey(street):
    stations = at(0, 1, 2, vehicles=[1, 0, 0], cars=[0, 1, 1])
    result = simulate(street, stations, (0, 3, "A"), (9000, 3, "C"), conveyed_share=1)
    assert result.calls.vehicles.tolist() == [2, 1]
    assert result.calls.response_s.tolist() == pytest.approx([KM_S, 3 * KM_S], rel=0.005)
    assert steps(result, 0).count("to hospital") == 2
    assert steps(result, 1) == ["idle"]
    assert steps(result, 2) == ["to scene", "on scene", "to standby", "idle"]


def test_the_queue_serves_category_a_first(street):
    result = simulate(street, at(0), (0, 0, "C"), (10, 0, "C"), (20, 0, "A"), (30, 0, "C"))
    arrivals_s = result.calls.response_s + np.array([0, 10, 20, 30])
    assert arrivals_s.tolist() == [0, 1200, 600, 1800]


def test_a_call_waits_only_until_its_first_vehicle_is_sent(street):
    # The second vehicle is freed, and sent, while the first is still at the Category A call.
    result = simulate(street, at(0, vehicles=2), (0, 0, "C"), (100, 0, "A"))
    assert result.calls.vehicles[1] == 2
    assert result.calls.wait_s[1] == 0


@pytest.mark.parametrize(("saving_s", "urgent_km"), [(60, 1.5), (6 * KM_S, 7), (None, 7)])
def test_a_vehicle_is_diverted_if_that_saves_enough_and_its_call_is_still_served(street, saving_s, urgent_km):
    result = simulate(street, at(0, 10), (0, 4, "C"), (1.5 * KM_S, 3, "A"), divert_saving_s=saving_s, vehicles_to_a=1)
    assert result.calls.response_s[1] == pytest.approx(urgent_km * KM_S, rel=0.01)
    assert result.calls.outcome.tolist() == ["served", "served"]


def test_no_vehicle_is_diverted_to_category_c(street):
    result = simulate(street, at(0, 10), (0, 4, "C"), (1.5 * KM_S, 3, "C"))
    assert result.calls.response_s[1] == pytest.approx(7 * KM_S, rel=0.01)


def test_no_vehicle_is_diverted_to_be_the_second_at_a_call(street):
    result = simulate(street, at(1, 3), (0, 0, "C"), (10, 3, "A"))
    assert result.calls.response_s[0] == pytest.approx(KM_S, rel=0.005)


def test_no_second_vehicle_is_sent_once_the_ambulance_has_left(street):
    assert simulate(street, at(0), (0, 0, "A")).calls.vehicles[0] == 1


def test_two_category_a_calls_at_one_moment_get_one_of_two_vehicles_each(street):
    result = simulate(street, at(0, vehicles=2), (0, 1, "A"), (0, 3, "A"), divert_saving_s=None)
    assert result.calls.response_s.tolist() == pytest.approx([KM_S, 3 * KM_S], rel=0.005)


def test_a_freed_vehicle_goes_to_a_category_a_call_that_has_none_before_an_older_one_that_has_one(street):
    # Both vehicles are busy at first. They are freed 100 s apart, with two urgent calls waiting.
    calls = [(0, 0, "C"), (100, 0, "C"), (200, 1, "A"), (300, 2, "A")]
    result = simulate(street, at(0, vehicles=2), *calls, divert_saving_s=None)
    assert result.calls.wait_s[2:].tolist() == pytest.approx([SCENE_S - 200, SCENE_S + 100 - 300])


def test_a_second_vehicle_on_its_way_is_diverted_to_a_category_a_call_that_has_none(street):
    result = simulate(street, at(0, vehicles=2), (0, 4, "A"), (KM_S, 2, "A"))
    assert result.calls.response_s.tolist() == pytest.approx([4 * KM_S, KM_S], rel=0.01)
