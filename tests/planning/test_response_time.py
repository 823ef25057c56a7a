"""Coverage and the simulator mean the same by a response time, and count the same vehicles."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import STREET, degrees, make_network, run, write_osm

import bluelight
from bluelight.models.turnout import Turnout

DEPART = pd.Timestamp("2024-07-02T08:30", tz="Europe/London")
NOON = "2024-01-09T12:00"
CALLS = 50
WAYS = [([(0, 0), (1000, 0), (2000, 0), (3000, 0)], STREET)]


@pytest.fixture(scope="module")
def places(city):
    return {kind: bluelight.read_places(path) for kind, path in city.places.items()}


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    return bluelight.Model(make_network(tmp_path_factory.mktemp("street"), WAYS), "Europe/London")


def at(*metres, **columns):
    lat, lon = degrees([(each, 0) for each in metres])
    return pd.DataFrame({"id": [f"at {each}" for each in metres], "lat": lat, "lon": lon, **columns})


def mixed_fleet(stations):
    """Cars alone, both kinds, no vehicle, a shift that has just ended and one that has just begun, and enough of each
    kind for every call to find one free.
    """
    return stations[["id", "lat", "lon"]][:6].assign(
        vehicles=2 * CALLS * np.array([0, 1, 0, 1, 1, 1]),
        cars=CALLS * np.array([1, 1, 0, 0, 0, 0]),
        shift_start_h=[0, 0, 0, 20.25, 8.25, 22],
        shift_hours=[24, 24, 24, 12, 12, 12],
    )


@pytest.mark.parametrize(
    ("method", "own_turnout", "stated"),
    [
        ("best", Turnout((25.0, 55.0)), {}),
        ("best", Turnout((70.0, 55.0)), {"turnout_s": 10, "call_handling_s": 120}),
        ("best", None, {"turnout_s": 45}),
        ("hybrid", Turnout(), {"call_handling_s": 60}),
    ],
    ids=["the model's turnout", "a stated one", "one learned with the drive", "an assumed one"],
)
def test_a_free_fleet_reaches_the_same_points_in_time_as_in_the_simulator(model, places, method, own_turnout, stated):
    model = replace(model, turnout=own_turnout)
    settings = bluelight.SimulationSettings(travel_noise=0, **stated)
    demand = places["population"].sample(CALLS, random_state=0)
    fleet = mixed_fleet(demand.assign(id=[f"S{row + 1}" for row in range(CALLS)]))  # so each station has a call
    calls = demand.assign(time=DEPART.tz_convert("UTC") - pd.Timedelta(seconds=settings.call_handling_s), category="A")
    simulator = bluelight.Simulator(model, places["hospitals"], settings=settings, method=method)
    simulated = simulator.run(fleet, calls, bluelight.Quickest()).calls

    def cover(*minutes):
        return bluelight.coverage(
            model, fleet, demand, minutes=minutes, depart=DEPART, method=method, settings=settings
        )

    everywhere = cover(30).demand
    assert everywhere.response_s.tolist() == pytest.approx(simulated.response_s.tolist(), abs=0.06)
    assert everywhere.nearest.tolist() == simulated.station.tolist()
    assert set(simulated.station) == {"S1", "S2", "S5", "S6"}

    in_time = (simulated.response_s <= 240).to_numpy()
    covered = cover(4)
    assert 0.1 < in_time.mean() < 0.9
    assert (~covered.demand.gap).tolist() == covered.demand.eta_s.notna().tolist() == in_time.tolist()
    assert covered.shares[4] == pytest.approx(np.average(in_time, weights=demand.weight))


def test_a_response_adds_the_call_handling_and_a_parked_vehicles_turnout_to_the_eta(street):
    def first(vehicles, **options):
        return bluelight.coverage(street, vehicles, at(900, weight=1), minutes=[8], depart=NOON, **options).demand.iloc[
            0
        ]

    parked = first(at(100))
    assert parked.index[-5:].tolist() == ["eta_s", "nearest", "vehicles", "gap", "response_s"]
    assert parked.response_s == pytest.approx(parked.eta_s + 90 + 30)
    assert first(at(100, heading_deg=90)).response_s == pytest.approx(parked.eta_s + 90)
    assert first(at(100), from_dispatch=True).response_s == parked.eta_s
    assert first(at(900)).response_s == 90


def test_each_vehicle_goes_at_the_speed_of_its_own_type(model, places):
    station = places["stations"][["id", "lat", "lon"]][:1]

    def eta_s(vehicles, **options):
        covered = bluelight.coverage(model, vehicles, places["population"], minutes=[30], depart=DEPART, **options)
        return covered.demand.eta_s.tolist()

    by_car = eta_s(station, vehicle_type="FRU")
    assert by_car != eta_s(station)
    assert eta_s(station.assign(vehicles=0, cars=1)) == by_car
    assert eta_s(station.assign(vehicle_type="fru"), vehicle_type="AEU") == by_car
    assert eta_s(station, settings=bluelight.SimulationSettings(ambulance_type="FRU")) == by_car


def test_a_type_that_the_model_has_not_met_is_named(model, places):
    vehicles = places["stations"].assign(vehicle_type="bicycle")
    covered = bluelight.coverage(model, vehicles, places["population"][:3], minutes=[8], depart=DEPART)
    assert any("has not met 'bicycle'" in note for note in covered.notes)


@pytest.mark.parametrize(("clock", "vehicles"), [("21:59", 0), ("22:00", 3), ("05:59", 3), ("06:00", 0)])
def test_a_night_shift_counts_only_in_its_hours_by_the_local_clock(street, clock, vehicles):
    station = at(100, vehicles=2, cars=1, shift_start_h=22, shift_hours=8)
    covered = bluelight.coverage(street, station, at(900, weight=1), minutes=[8], depart=f"2024-07-02T{clock}")
    assert covered.demand.vehicles.item() == vehicles
    assert covered.shares[8] == min(vehicles, 1)


def test_a_shift_in_other_units_is_refused(street):
    with pytest.raises(bluelight.InputError, match="at 100 has a shift of 24 hours from hour 700"):
        bluelight.coverage(street, at(100, shift_start_h=700), at(900, weight=1), minutes=[8], depart=NOON)


def test_a_time_within_the_call_handling_is_explained(street):
    def cover(*minutes, **options):
        return bluelight.coverage(street, at(100), at(200, weight=1), minutes=minutes, depart=NOON, **options)

    with pytest.raises(bluelight.InputError, match=r"call handling takes 90 s.* 1\.5 min.*--from-dispatch"):
        cover(1.5)
    assert cover(1.5, from_dispatch=True).shares == {1.5: 1}
    assert cover(1, 8).shares == {1: 0, 8: 1}
    assert "no time to drive within 1 min" in cover(1, 8).notes[-1]


def test_a_station_is_ranked_by_its_quickest_vehicle_on_shift(model, places, caplog):
    fleet = mixed_fleet(places["stations"])
    incident = places["hospitals"].iloc[0]

    def rank(vehicles):
        return bluelight.rank_vehicles(model, vehicles, incident.lat, incident.lon, depart=DEPART).set_index("id")

    ranked = rank(fleet)
    assert "Left out 1 station with no vehicle and 1 station with none on shift." in caplog.text
    assert ranked["rank"].tolist() == [1, 2, 3, 4]
    ambulance_s, car_s = (rank(fleet[["id", "lat", "lon"]].assign(vehicle_type=name)).eta_s for name in ("AEU", "FRU"))
    expected_s = {"S1": car_s.S1, "S2": min(ambulance_s.S2, car_s.S2), "S5": ambulance_s.S5, "S6": ambulance_s.S6}
    assert ranked.eta_s.to_dict() == expected_s
    assert ranked.is_car.to_dict() == {"S1": True, "S2": car_s.S2 < ambulance_s.S2, "S5": False, "S6": False}
    with pytest.raises(bluelight.InputError, match="no vehicle is on shift"):
        rank(fleet[2:4])


def test_each_command_says_what_its_times_mean(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_osm(tmp_path / "roads.osm", WAYS)
    (tmp_path / "slow.yaml").write_text("simulation:\n  call_handling_s: 150\n")
    at(100, 2900, vehicles=[1, 0]).to_csv("stations.csv", index=False)
    at(900, 2800, weight=[3, 1]).to_csv("demand.csv", index=False)
    point = f"--lat {at(900).lat[0]} --lon {at(900).lon[0]}"
    covering = "coverage --vehicles stations.csv --demand demand.csv --minutes 5"
    expected = {
        covering: [
            "75.0%",
            "90 s of call handling",
            "30 s of turnout",
            "taken to be free",
            "1 station with no vehicle",
        ],
        f"{covering} --params slow.yaml": [" 0.0%", "150 s of call handling"],
        f"{covering} --params slow.yaml --from-dispatch": ["75.0%", "Times run from dispatch", "the drive alone"],
        f"rank --vehicles stations.csv {point}": ["Times run from dispatch", "1 station with no vehicle"],
        f"isochrone {point}": ["Times run from dispatch"],
    }
    for command, phrases in expected.items():
        result = run(*command.split(), "--network", "roads.osm")
        assert result.exit_code == 0, result.stderr
        assert [phrase for phrase in phrases if phrase not in result.stderr] == []
