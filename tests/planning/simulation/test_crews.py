import pytest
from planning.simulation.street import KM_S, SCENE_S, at, seconds_spent, simulate, steps


def test_the_full_cycle_with_its_delays(street):
    result = simulate(street, at(0), (0, 2, "C"), conveyed_share=1, call_handling_s=90, turnout_s=30)
    assert steps(result, 0) == ["idle", "to scene", "on scene", "to hospital", "at hospital", "to standby", "idle"]
    assert result.calls.response_s[0] == pytest.approx(120 + 2 * KM_S, rel=0.005)
    assert seconds_spent(result, 0, "to standby") == pytest.approx(10 * KM_S, rel=0.005)  # with no second turnout


def test_a_patient_goes_to_the_quickest_hospital(street):
    result = simulate(street, at(0), (0, 2, "C"), conveyed_share=1, hospitals_km=(10, 3, 6))
    assert seconds_spent(result, 0, "to hospital") == pytest.approx(KM_S, rel=0.005)


@pytest.mark.parametrize(("stated", "factors"), [((1.2, 1.6), (1.2, 1.6)), ((None, None), (1.3, 1.3))])
def test_drives_to_hospital_and_to_base_are_slower_than_those_to_a_call(street, stated, factors):
    settings = {"to_hospital_factor": stated[0], "return_factor": stated[1]}
    result = simulate(street, at(0), (0, 2, "C"), conveyed_share=1, **settings)
    drives_s = [seconds_spent(result, 0, drive) for drive in ("to scene", "to hospital", "to standby")]
    assert drives_s == pytest.approx([2 * KM_S, factors[0] * 8 * KM_S, factors[1] * 10 * KM_S], rel=0.005)


def test_a_returning_vehicle_that_is_sent_to_a_call_drives_at_blue_light_speed_again(street):
    # At half speed, it has come from km 8 to km 6.5 when the second call comes from km 4.
    result = simulate(street, at(0), (0, 8, "C"), (8 * KM_S + SCENE_S + 3 * KM_S, 4, "C"), return_factor=2)
    assert result.calls.response_s[1] == pytest.approx(2.5 * KM_S, rel=0.02)


def test_an_ambulance_that_comes_late_still_loads_its_patient(street):
    result = simulate(street, at(0, 8, vehicles=[0, 1], cars=[1, 0]), (0, 0, "A"))
    assert seconds_spent(result, 0, "on scene") == pytest.approx(SCENE_S / 4)
    assert seconds_spent(result, 1, "on scene") == pytest.approx(SCENE_S)


def test_a_moving_vehicle_is_sent_from_where_it_is(street):
    # It leaves km 8 for home, and is between km 6 and km 5 when the second call comes from km 4.
    result = simulate(street, at(0), (0, 8, "C"), (8 * KM_S + SCENE_S + 2.5 * KM_S, 4, "C"))
    assert result.calls.response_s[1] == pytest.approx(1.5 * KM_S, rel=0.02)


def test_a_call_waits_for_the_shift_to_begin_and_a_crew_finishes_its_call(street):
    result = simulate(street, at(0, shift_start_h=11, shift_hours=1), (0, 0, "C"), (7190, 0, "C"), (7300, 0, "C"))
    assert result.calls.response_s.tolist() == [3600, 0, 25 * 3600 - 7300]


def test_a_shift_that_began_the_day_before_is_under_way(street):
    result = simulate(street, at(0, shift_start_h=23, shift_hours=12), (0, 0, "C"))
    assert result.calls.response_s[0] == 0


def test_a_drive_that_is_cut_short_never_arrives(street):
    # On its way to km 2, the only vehicle is diverted to km 8.
    result = simulate(street, at(0), (0, 2, "C"), (0.5 * KM_S, 8, "A"), vehicles_to_a=1)
    assert result.calls.vehicles.tolist() == [1, 1]
    assert result.calls.response_s[0] == pytest.approx(14 * KM_S + SCENE_S, rel=0.01)
