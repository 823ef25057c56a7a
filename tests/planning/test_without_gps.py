"""Planning with a model that learned from dispatch records alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from without_gps import as_responses, fit_quickly

import bluelight
from bluelight.planning.costs import model_costs
from bluelight.planning.coverage import coverage, isochrones, rank_vehicles
from bluelight.planning.positions import positions_m

DEPART = "2024-03-05T12:00"


@pytest.fixture(scope="module")
def brigade(network, drives):
    return fit_quickly(network, as_responses(drives))


@pytest.fixture(scope="module")
def places(city):
    return {kind: bluelight.read_places(path) for kind, path in city.places.items()}


def test_coverage_siting_ranking_and_isochrones_agree_with_one_another(brigade, places):
    stations = places["stations"]
    demand = places["population"][:40]
    when = {"depart": DEPART, "vehicle_type": "truck"}
    eta_s = coverage(brigade, stations, demand, minutes=[30], **when).demand.eta_s
    costs = model_costs(brigade, stations, demand, **when)
    assert costs.cost.min(axis=0) == pytest.approx(eta_s.fillna(np.inf).to_numpy(), abs=0.1)
    assert bluelight.locate(costs, bluelight.SitingSettings(model="mclp", within=300, sites=2)).covered_share > 0

    point = demand.loc[eta_s.idxmax()]
    ranked = rank_vehicles(brigade, stations.assign(vehicle_type="truck"), point.lat, point.lon, depart=DEPART)
    assert ranked.eta_s[0] == pytest.approx(eta_s.max(), abs=0.1)

    near_km2, far_km2 = isochrones(brigade, stations.lat[0], stations.lon[0], minutes=[3, 4], **when).area_km2
    assert 0 < near_km2 < far_km2


def test_trips_are_generated(brigade, places):
    tables = {kind: places[kind] for kind in ("stations", "hospitals", "population")}
    settings = bluelight.GeneratorSettings(count=20)
    assert (
        bluelight.generate_trips(brigade, bluelight.TripModel.paper(), settings=settings, **tables).trip.nunique() == 20
    )


def test_a_method_that_needs_gps_says_so(brigade, places):
    with pytest.raises(bluelight.InputError, match="hybrid needs GPS"):
        bluelight.Simulator(brigade, places["hospitals"], method="hybrid")


def test_the_simulator_says_how_it_times_a_type_that_the_model_has_not_met(brigade, places, caplog):
    bluelight.Simulator(brigade, places["hospitals"], settings=bluelight.SimulationSettings(car_type="truck"))
    assert "simulation.ambulance_type is AEU, which the model has not met" in caplog.text
    assert "car_type" not in caplog.text


def with_slow_starts(model, station):
    """Every start takes longer, and one from the station's own road longer still. No link's time shows either."""
    speeds = model.learned.speeds
    x, y = positions_m(model.network.crs, station).T
    own_links = model.navigator("best").snap(x, y, leaving=True).link[0]
    start_s = speeds.start_s.copy()
    start_s[own_links[own_links >= 0]] += 60
    slower = replace(speeds, start_s=start_s, start_by_slot_s=speeds.start_by_slot_s + 90)
    return replace(model, learned=replace(model.learned, speeds=slower))


def simulated_and_predicted(model, station, calls, hospitals, travel_noise):
    settings = bluelight.SimulationSettings(call_handling_s=0, travel_noise=travel_noise, ambulance_type="engine")
    simulated = bluelight.Simulator(model, hospitals, settings=settings).run(
        station, calls, bluelight.Quickest(), replication=station.index.item()
    )
    queries = calls.rename(columns={"time": "depart", "lat": "to_lat", "lon": "to_lon"})
    queries = queries.assign(from_lat=station.lat.item(), from_lon=station.lon.item(), vehicle_type="engine")
    return model.predict(queries, mean=True).assign(simulated_s=simulated.calls.response_s)


def responses_from_six_stations(brigade, places, *, calls_each, travel_noise):
    points = places["population"].sample(calls_each, replace=True, random_state=0).reset_index(drop=True)
    times = pd.date_range("2024-03-04", periods=len(points), freq="5h", tz="UTC")  # so that no call waits
    calls = points[["lat", "lon"]].assign(time=times, category="C", scene_s=60, conveyed=0)
    by_station = []
    for number in range(6):
        station = places["stations"].iloc[[number]].assign(vehicles=1, cars=0)
        model = with_slow_starts(brigade, station)
        by_station.append(simulated_and_predicted(model, station, calls, places["hospitals"], travel_noise))
    return pd.concat(by_station, ignore_index=True)


def test_with_no_noise_each_simulated_response_takes_its_predicted_time(brigade, places):
    responses = responses_from_six_stations(brigade, places, calls_each=100, travel_noise=0)
    assert responses.simulated_s.tolist() == pytest.approx(responses.eta_s.tolist(), abs=0.1)


def test_simulated_responses_spread_as_predicted_both_near_and_far(brigade, places):
    responses = responses_from_six_stations(brigade, places, calls_each=300, travel_noise=None)
    is_quicker = responses[["p10_s", "eta_s", "p90_s"]].gt(responses.simulated_s, axis=0)
    for _, shares in is_quicker.groupby(pd.qcut(responses.distance_m, 2)).mean().iterrows():
        assert shares.tolist() == pytest.approx([0.1, 0.5, 0.9], abs=0.04)
