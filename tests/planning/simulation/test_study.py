import pytest
from planning.simulation.street import SCENE_S, at, simulate

import bluelight
from bluelight.planning.simulation.figures import summarise


def test_scenarios_meet_the_same_luck(service):
    scenarios = {
        "now": (service.stations, bluelight.Quickest()),
        "again": (service.stations, bluelight.Quickest()),
        "doubled": (service.stations.assign(vehicles=2), bluelight.Quickest()),
    }
    summary = service.simulator.compare(scenarios, service.make_calls)
    in_target = summary[summary.figure == "within_target_a"].set_index("scenario")
    now = in_target.loc["now"]
    assert now.low < now["mean"] < now.high
    assert in_target.loc["again", ["change_low", "change_high"]].tolist() == [0, 0]
    assert in_target.loc["doubled"].change_low > 0


def test_intervals_are_students_at_95_percent():
    summary = summarise({("only", 0): {"calls": 1.0}, ("only", 1): {"calls": 3.0}})
    assert summary.high[0] == pytest.approx(2 + 12.706, abs=0.001)


def test_utilisation_leaves_out_time_off_duty(street):
    # The shift has half an hour left at the first call, and the last call comes an hour after that one.
    result = simulate(street, at(0, shift_start_h=9.5, shift_hours=1), (0, 0, "C"), (3600, 0, "C"))
    assert result.figures["utilisation"] == pytest.approx(SCENE_S / 1800)


def test_a_shift_start_written_as_a_clock_time_is_refused(street):
    with pytest.raises(bluelight.InputError, match="at 0 has a shift of 12 hours from hour 700"):
        simulate(street, at(0, shift_start_h=700, shift_hours=12), (0, 1, "C"))


def test_a_stray_date_among_the_calls_is_named(street, caplog):
    simulate(street, at(0), (0, 1, "C"), (20 * 86_400, 1, "C"))
    assert "There is no call between 2024-03-05 and 2024-03-25" in caplog.text
