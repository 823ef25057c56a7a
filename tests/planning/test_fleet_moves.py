import numpy as np
import pandas as pd
import pytest
from planning.simulation.street import at

from bluelight.planning.fleet_moves import move_fleet, resized
from bluelight.planning.simulation.inputs import list_vehicles


def ambulances(fleet):
    return fleet[fleet.vehicles > 0].groupby("id").vehicles.sum().to_dict()


def test_a_station_that_moves_takes_all_its_vehicles_and_their_shifts_to_the_nearer_new_site():
    stations = at(0, 4, 8, vehicles=[5, 2, 1], cars=[0, 1, 2], shift_hours=[24, 12, 8])
    fleet = move_fleet(stations, at(9, 4, 1, vehicles=1))
    assert fleet["id"].tolist() == ["at 1", "at 4", "at 9"]
    assert fleet[["lat", "lon"]].equals(at(1, 4, 9)[["lat", "lon"]])
    kept = ["vehicles", "cars", "shift_hours"]
    assert fleet[kept].equals(stations[kept])


def test_the_day_and_night_rows_of_one_station_move_together():
    stations = at(0, 0, 8, shift_start_h=[7, 19, 0], shift_hours=[12, 12, 24]).assign(id=["day", "night", "other"])
    assert move_fleet(stations, at(1, 2, vehicles=1))["id"].tolist() == ["at 1", "at 1", "at 2"]


@pytest.mark.parametrize(
    ("plan_km", "expected"),
    [
        ((0, 4), {"at 0": 6, "at 4": 3}),
        ((0, 4, 8, 9), {"at 0": 5, "at 4": 2, "at 8": 1, "at 9": 1}),
        ((1, 2, 4, 8), {"at 1": 3, "at 2": 3, "at 4": 2, "at 8": 1}),
    ],
    ids=["a station closes", "a site is added", "two sites replace one"],
)
def test_a_plan_with_another_number_of_sites(plan_km, expected):
    assert ambulances(move_fleet(at(0, 4, 8, vehicles=[6, 2, 1]), at(*plan_km, vehicles=1))) == expected


def test_an_empty_station_that_the_plan_chooses_gets_a_vehicle():
    assert ambulances(move_fleet(at(0, 4, 8, vehicles=[3, 0, 0]), at(0, 4, vehicles=1))) == {"at 0": 2, "at 4": 1}


def test_sites_for_which_there_is_no_vehicle_are_named(caplog):
    assert ambulances(move_fleet(at(0, 4), at(0, 4, 8, vehicles=1))) == {"at 0": 1, "at 4": 1}
    assert "has 3 sites for 2 ambulances, and no vehicle waits at 'at 8'" in caplog.text


@pytest.mark.parametrize(
    ("counts", "planned", "expected", "is_scaled"),
    [
        ("shares", [2, 6], [2, 6], False),
        ("shares", [1, 3], [2, 6], True),
        ("shares", [1, 99], [1, 7], True),
        ("least", [1, 3], [5, 3], False),
        ("least", [2, 1], [7, 1], False),
        ("least", [4, 12], [2, 6], True),
    ],
)
def test_a_plans_counts(counts, planned, expected, is_scaled, caplog):
    fleet = move_fleet(at(0, 4, vehicles=[7, 1]), at(0, 4, vehicles=planned), counts=counts)
    assert list(ambulances(fleet).values()) == expected
    assert ("scaled to the 8 ambulances" in caplog.text) == is_scaled


def random_stations(rng):
    count = rng.integers(1, 7)
    km = rng.choice(10, count)  # some share a site
    stations = at(*km, vehicles=rng.integers(0, 5, count), cars=rng.integers(0, 2, count))
    stations.loc[0, "vehicles"] += 1
    return stations.assign(id=[f"S{row}" for row in range(count)], shift_hours=rng.choice([8, 12, 24], count))


@pytest.mark.parametrize("seed", range(30))
def test_the_same_sites_give_the_same_vehicles_whatever_their_names_order_and_rounding(seed):
    rng = np.random.default_rng(seed)
    stations = random_stations(rng)
    listed = stations if seed % 2 else stations[stations.vehicles + stations.cars > 0]
    plan = listed.sample(frac=1, random_state=seed).round(5).assign(id=lambda sites: "new " + sites["id"], vehicles=1)
    size = int(rng.integers(1, 12))
    pd.testing.assert_frame_equal(list_vehicles(move_fleet(stations, plan)), list_vehicles(stations))
    smaller = move_fleet(stations, plan, ambulances=size)
    pd.testing.assert_frame_equal(list_vehicles(smaller), list_vehicles(resized(stations, size)))


@pytest.mark.parametrize("counts", ["ignored", "shares", "least"])
@pytest.mark.parametrize("seed", range(20))
def test_any_plan_gets_the_whole_fleet_and_in_any_order_the_same(seed, counts):
    rng = np.random.default_rng(seed)
    stations = random_stations(rng)
    sites = rng.integers(1, 8)
    plan = at(*rng.choice(10, sites, replace=False), vehicles=rng.integers(1, 4, sites))
    before, after = list_vehicles(stations), list_vehicles(move_fleet(stations, plan, counts=counts))
    assert after[["is_car", "shift_hours"]].equals(before[["is_car", "shift_hours"]])
    assert set(after.lon) <= set(plan.lon)
    if counts == "ignored" and stations.vehicles.sum() >= sites:
        assert set(after.lon) == set(plan.lon)
    assert list_vehicles(move_fleet(stations, plan[::-1], counts=counts)).equals(after)
