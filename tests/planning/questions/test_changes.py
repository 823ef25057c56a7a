import pytest

import bluelight
from bluelight.errors import InputError
from bluelight.planning.questions.cells import changes_by_cell
from bluelight.planning.questions.changes import what_if
from bluelight.planning.questions.tables import fleet_table


@pytest.fixture
def stations(road):
    return road.places(1000, 3000, 5000, 11_000, id=["A", "B", "C", "D"], vehicles=[2, 3, 2, 2], cars=[0, 1, 0, 0])


def tried(road, stations, **change):
    return what_if(road.simulator(), stations, road.calls(1000, 3000, 11_000, count=120, per_hour=1), **change)


def position(road, along_m):
    return tuple(road.places(along_m).iloc[0])


def test_a_closed_stations_vehicles_go_to_its_neighbours_with_their_shifts(road, stations):
    result = tried(road, stations.assign(shift_start_h=7, shift_hours=[24, 12, 24, 24]), close=["B"])
    table = fleet_table(result.contrast)
    moved = table[(table["shift"] == "07:00 to 19:00") & (table["id"] != "B")]
    assert moved["id"].tolist() == ["A", "C"]
    assert sorted(moved.vehicles_after) == [1, 2]
    assert moved.cars_after.sum() == 1
    assert result.contrast.after.ambulances == result.contrast.before.ambulances


def test_they_may_be_taken_out_of_service_instead(road, stations):
    result = tried(road, stations, close=["B", "B"], remove_vehicles=True)
    assert (result.contrast.after.ambulances, result.contrast.after.cars) == (6, 0)
    assert result.steps == ["B closes, and the fleet loses 3 ambulances and 1 car."]


def test_they_do_not_open_an_empty_station(road, stations):
    result = tried(road, stations.assign(vehicles=[2, 3, 0, 2]), close=["D"])
    assert result.steps == ["D closes, and its vehicles move with their shifts: 1 ambulance to B, 1 ambulance to A."]


def test_a_move_to_the_same_place_changes_nothing(road, stations):
    contrast = tried(road, stations, move={"D": position(road, 11_000)}).contrast
    assert contrast.share_change("A") == contrast.response_change_s("A") == (0, 0, 0)


def test_the_figures_agree_with_the_simulators_own(road, stations):
    contrast = tried(road, stations, close=["D"]).contrast
    scenarios = {name: (trial.stations, bluelight.Quickest()) for name, trial in vars(contrast).items()}
    summary = road.simulator().compare(scenarios, road.calls(1000, 3000, 11_000, count=120, per_hour=1))
    row = summary.set_index(["scenario", "figure"]).loc["after", "within_target_a"]
    assert contrast.share_change("A").mean == pytest.approx(row.change, abs=1e-4)
    assert contrast.share_change("A").high < -0.1


def test_those_near_the_old_site_lose_and_those_near_the_new_one_gain(road):
    stations = road.places(1100, id=["A"], vehicles=6)
    calls = road.calls(1500, 4500, per_hour=0.5)
    contrast = what_if(road.simulator(), stations, calls, move={"A": position(road, 4900)}).contrast
    cells = changes_by_cell(contrast.responses("A"), road.model.network.crs, size_m=250).table
    change_s = cells[cells.stands_out].sort_values("west_m").change_s
    assert change_s.iloc[0] > 100
    assert change_s.iloc[-1] < -100


def test_a_station_that_shares_the_site_is_pointed_out(road):
    result = tried(road, road.places(1000, 1000, id=["day", "night"]), close=["day"])
    assert result.steps[-1].startswith("night shares the old site")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({}, "no change to try"),
        ({"close": ["b"]}, "there is no station 'b'"),
        ({"close": list("ABCD")}, "closes every station"),
        ({"close": ["A"], "move": {"A": (51.5, -0.1)}}, "both close and move"),
        ({"move": {"A": (51.5, -0.1)}, "remove_vehicles": True}, "Give --close"),
        ({"move": {"A": (-0.1, 51.5)}}, "swapped. Give A=51.5,-0.1"),
        ({"move": {"A": (51.6, -0.1)}}, "from a connected road"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused(road, stations, change, message):
    with pytest.raises(InputError, match=message):
        tried(road, stations, **change)
