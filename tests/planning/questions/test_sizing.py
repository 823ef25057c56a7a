from dataclasses import replace

import pytest

from bluelight.errors import InputError
from bluelight.planning.questions.sizing import fewest_enough, size_fleet
from bluelight.planning.questions.trials import Experiment
from bluelight.planning.questions.wording import describe_sizing, list_cautions


def sized(road, stations, *near_m, share=0.9, simulator=None, **calls):
    searched, scored = (road.calls(*near_m, seed=seed, **calls) for seed in (1, 2))
    return size_fleet(simulator or road.simulator(), stations, searched=searched, scored=scored, share=share)


def answer(road, sizing):
    return " ".join(describe_sizing(sizing, road.simulator().settings))


@pytest.fixture(scope="module")
def one_station(road):
    return sized(road, road.places(1000, id=["W"], vehicles=3), 1000, count=600, share=0.88)


def test_the_search_finds_every_threshold_from_every_start():
    for start in range(1, 41):
        for needed in range(1, 41):
            asked = []

            def is_enough(size, needed=needed, asked=asked):
                asked.append(size)
                return size >= needed

            assert fewest_enough(is_enough, start=start, most=40) == needed
            assert len(asked) == len(set(asked)) <= 11


def test_one_station_needs_what_queueing_theory_says(one_station):
    # With 2.05 vehicles busy, Erlang's C formula has 19% of calls wait for one of 4, and 7% for one of 5.
    assert one_station.ambulances == 5
    assert one_station.surely_too_few in (3, 4)
    assert one_station.surely_enough in (5, 6)


def test_the_figures_are_of_the_calls_that_the_search_did_not_use(road, one_station):
    chosen = one_station.contrast.after
    again = Experiment(road.simulator(), road.calls(1000, count=600, seed=2)).try_fleet(chosen.stations)
    assert chosen.share("A") == again.share("A")


def test_an_interval_that_straddles_the_target_is_owned_up_to(road, one_station):
    reached = one_station.contrast.after.share("A")
    assert answer(road, replace(one_station, share=reached.low - 0.01)).startswith("A fleet of 5 ambulances reaches")
    assert "straddles the target" in answer(road, replace(one_station, share=reached.mean))
    assert "more than the 5 ambulances" in answer(road, replace(one_station, share=reached.high + 0.001))


def test_ambulances_are_added_where_the_calls_are_and_cars_and_shifts_stay(road):
    stations = road.places(1000, 11_000, id=["W", "E"], vehicles=[1, 1], cars=[0, 1], shift_hours=[24, 12])
    fleet = sized(road, stations, 1000).contrast.after.stations
    assert fleet.vehicles[0] >= 4
    assert fleet[["cars", "shift_hours"]].equals(stations[["cars", "shift_hours"]])
    assert fleet.vehicles[1] == 1


def test_ambulances_are_taken_from_where_they_are_not_needed(road):
    sizing = sized(road, road.places(1000, 11_000, id=["W", "E"], vehicles=[8, 8]), 11_000)
    assert sizing.contrast.after.stations.vehicles[0] == 0
    assert "takes away 8 at W" in answer(road, sizing)


def test_a_night_with_too_few_crews_gets_the_new_ones(road):
    stations = road.places(1000, 1000, id=["day", "night"], vehicles=[8, 1], shift_start_h=[7, 19], shift_hours=12)
    day, night = sized(road, stations, 1000).contrast.after.stations.vehicles
    assert day == 8
    assert night > 2


def test_when_the_roads_are_the_limit_there_is_a_ceiling_and_no_number(road):
    sizing = sized(road, road.places(1000, id=["W"]), 1000, 1000, 11_000)
    near_share = (sizing.ceiling.calls.lon < road.places(6000).lon[0]).mean()
    assert sizing.ambulances is None
    assert sizing.ceiling.share("A").mean == pytest.approx(near_share, abs=0.03)
    assert answer(road, sizing).startswith("No number of ambulances at these stations reaches 90%")
    assert "bluelight locate" in answer(road, sizing)


def test_calls_off_the_roads_count_as_late_and_are_pointed_out(road):
    calls = road.calls(1000, count=40, per_hour=0.2)
    calls.loc[::4, "lat"] += 0.02
    sizing = size_fleet(road.simulator(), road.places(1000, id=["W"]), searched=calls, scored=calls)
    assert sizing.ceiling.share("A").mean == 0.75
    assert "Neither fleet ever reaches 25.0% of the calls" in list_cautions(sizing.contrast)[0]


def test_a_heavy_load_is_not_mistaken_for_the_limit_of_the_roads(road):
    sizing = sized(road, road.places(1000, id=["W"]), 1000, per_hour=40, simulator=road.simulator(replications=1))
    assert sizing.ceiling.share("A").mean > 0.97
    assert sizing.ambulances > 35


def test_calls_with_none_in_category_a_are_refused(road):
    calls = road.calls(1000, count=20).assign(category="C")
    with pytest.raises(InputError, match="too few Category A calls"):
        size_fleet(road.simulator(), road.places(1000, id=["W"]), searched=calls, scored=calls)
